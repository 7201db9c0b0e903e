"""A vector autoregressive model, fitted by weighted least squares, its order chosen by AIC."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from processors.errors import InputError
from processors.streams import Array

_SAMPLES_PER_WEIGHT = 10  # at least, for each coefficient of a sink; it caps the order
_RIDGE = 1e-10  # of each variance; keeps filtered, nearly predictable signals solvable
_BLOCKS = 512  # the stretches whose signs a surrogate flips: a wild bootstrap
_CALM_SAMPLES = 64  # whose power weights the next; fewer follow bursts sooner, more noisily


@dataclass(frozen=True, eq=False)
class Autoregression:
    """A fitted model: x[t] = sum over k of coefficients[k] @ x[t - k - 1], plus noise.

    Attributes
    ----------
    coefficients : ndarray, shape (order, n, n)
        Indexed [lag, sink, source].
    aic : ndarray, shape (n_orders,)
        For orders from 1 up.
    influences : ndarray, shape (n_blocks, order, n, n)
        How far the noise of each stretch moved the coefficients. Sums of these with random signs
        are draws of the estimation error, also where the noise comes in bursts.
    """

    coefficients: Array
    aic: Array
    influences: Array

    @property
    def order(self) -> int:
        return len(self.coefficients)


def fit_autoregression(signals: Array, max_order: int = 24) -> Autoregression:
    """Fit (n_samples, n) at every order up to `max_order`, or as many as the samples can bear."""
    from scipy.linalg import cho_solve, solve_triangular

    if signals.ndim != 2 or not np.isfinite(signals).all() or not np.ptp(signals, axis=0).all():
        raise InputError("The signals must be (n_samples, n), finite and not flat. Check them.")
    width = signals.shape[1]
    most = min(max_order, len(signals) // (_SAMPLES_PER_WEIGHT * width))
    if most < 1:
        raise InputError(
            f"No model of order 1 to {max_order} fits {len(signals)} samples of {width} signals. "
            "Give a longer stretch, fewer signals or a higher max_order."
        )
    centred = signals - signals.mean(axis=0, dtype=float)
    if np.linalg.eigvalsh(np.atleast_2d(np.corrcoef(centred.T)))[0] < 1e-9:
        raise InputError("One signal is a mixture of the others. Leave it out.")
    # Every order is judged on the same samples, so that one factorisation serves them all.
    now = centred[most:]
    lagged = sliding_window_view(centred[:-1], most, axis=0)[..., ::-1].swapaxes(1, 2)
    calm = _calm(centred)[most:, None]
    now, past = now * calm, lagged.reshape(len(now), most * width) * calm
    gram = past.T @ past
    factor = np.linalg.cholesky(gram + _RIDGE * np.diag(np.diag(gram)))
    explained = solve_triangular(factor, past.T @ now, lower=True)
    by_lag = explained.reshape(most, width, width)
    covariances = (now.T @ now - np.cumsum(by_lag.swapaxes(1, 2) @ by_lag, axis=0)) / len(now)
    aic = np.linalg.slogdet(covariances)[1] + 2 * width**2 * np.arange(1, most + 1) / len(now)
    order = int(aic.argmin()) + 1

    size = order * width
    past, factor = past[:, :size], factor[:size, :size]
    weights = solve_triangular(factor.T, explained[:size])
    # Residuals are smaller than the noise, by what the fit has absorbed.
    residuals = (now - past @ weights) * np.sqrt(len(now) / (len(now) - size))
    count = min(_BLOCKS, len(now))
    blocks = zip(np.array_split(past, count), np.array_split(residuals, count), strict=True)
    moves = cho_solve((factor, True), np.hstack([x.T @ noise for x, noise in blocks]))
    return Autoregression(
        weights.reshape(order, width, width).swapaxes(1, 2),
        aic,
        moves.reshape(order, width, count, width).transpose(2, 0, 3, 1),
    )


def _calm(signals: Array) -> Array:
    """Weigh each sample by the inverse amplitude of those just before it, (n_samples,).

    Unweighted, a few bursts would decide the fit, and AIC would take their chance patterns for
    structure. A weight uses the past alone, so it does not bias the coefficients.
    """
    steps = np.diff(signals, axis=0)
    power = np.mean(steps**2 / np.mean(steps**2, axis=0), axis=1)
    padded = np.r_[np.ones(_CALM_SAMPLES + 1), power[:-1]]
    recent = np.convolve(padded, np.full(_CALM_SAMPLES, 1 / _CALM_SAMPLES), "valid")
    return 1 / np.sqrt(recent + 0.02)  # the floor keeps a dropout from ruling instead
