"""Fits a `PowerModel`: Gaussian process regression in the tangent spaces of a filter bank.

Each band's covariances give a linear kernel. Several sums of these kernels are hypotheses on where
the classes differ, and their regressions are averaged by marginal likelihood. So a band counts as
far as the trials speak for it, and with no such band the whole band's tangent space is left.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from processors.array_helpers import inverse_root, matrix_function
from processors.decoding.band_power_model import Bank, PowerModel
from processors.decoding.lda import Training, discriminant
from processors.streams import Array

_SHRINK = 0.2  # of each trial's covariance, towards the mean; it keeps the logarithm finite
_NOISE_RATIOS = np.array([0.03, 0.1, 0.3, 1, 3, 10, 30])  # the labels' noise over a kernel's mean
_NARROW_COMPONENTS = 16  # a narrow band has too few degrees of freedom for more
_FILTERS_PER_CONTRAST = 24  # more would restate the regression more closely, at more cost
_LATEST_TRIALS = 20  # of each class, give the present level


@dataclass(frozen=True)
class TangentSpace:
    """One band's trials at their log-Euclidean mean, weighted by the components' prior.

    Attributes
    ----------
    vectors : ndarray, shape (n_trials, n * n)
        With a mean of 0 in each session, and a mean squared length of 1.
    weighting : ndarray, shape (n, n)
        What the matrix logarithms were multiplied by.
    whitening : ndarray, shape (n, n_channels)
    """

    vectors: Array
    weighting: Array
    whitening: Array

    @classmethod
    def of(cls, training: Training, band: int) -> "TangentSpace":
        """Map each covariance C to log(M^(-1/2) C M^(-1/2)), for their mean M.

        `band` is 0 for the whole band, and counts the bank's from 1.
        """
        kept = np.argsort(-training.mi, kind="stable")[: _NARROW_COMPONENTS if band else None]
        basis, prior, sessions = training.basis[kept], training.prior[kept], training.sessions
        covariances = basis @ training.summaries[:, band] @ basis.T
        white = inverse_root(covariances.mean(axis=0))
        covariances = (1 - _SHRINK) * white @ covariances @ white + _SHRINK * np.eye(len(white))
        mean_log = matrix_function(covariances, np.log).mean(axis=0)
        inverse_root_of_mean = matrix_function(mean_log, lambda x: np.exp(-x / 2))
        logs = matrix_function(inverse_root_of_mean @ covariances @ inverse_root_of_mean, np.log)
        weighting = np.sqrt(np.outer(prior, prior))
        vectors = (weighting * logs).reshape(len(sessions), -1)
        for session in set(sessions):
            vectors[sessions == session] -= vectors[sessions == session].mean(axis=0)
        length = np.sqrt(np.square(vectors).sum(axis=1).mean()) or 1.0
        return cls(vectors / length, weighting / length, inverse_root_of_mean @ white @ basis)

    def filters(self, duals: Array) -> tuple[Array, Array]:
        """Take a regression's weight matrix apart. Give its eigenvalues, and their filters."""
        matrix = self.weighting * (duals @ self.vectors).reshape(self.weighting.shape)
        sizes, axes = np.linalg.eigh(matrix)
        return sizes, axes.T @ self.whitening


def fit_power(training: Training, bank_hz: Bank) -> PowerModel:
    """Fit the regression, and restate it as log powers of a few spatial filters.

    The eigenvectors of its weight matrices are the filters, and a linear discriminant on top sets
    the scores' scale and bias. The summaries are those of `BandCovariances` for `bank_hz`.
    """
    spaces = [TangentSpace.of(training, band) for band in range(1 + len(bank_hz))]
    bands = np.concatenate([[band] * len(each.whitening) for band, each in enumerate(spaces)])
    duals = averaged_duals(np.array([each.vectors @ each.vectors.T for each in spaces]), training)
    n_contrasts, size = len(training.contrasts), min(_FILTERS_PER_CONTRAST, len(bands))
    mixes, filters, own_bands = np.zeros((n_contrasts, n_contrasts, size)), [], []
    for number in range(n_contrasts):
        parts = [space.filters(own[number]) for space, own in zip(spaces, duals, strict=True)]
        sizes, found = (np.concatenate(part) for part in zip(*parts, strict=True))
        kept = np.argsort(-np.abs(sizes) - found.any(axis=1), kind="stable")[:size]
        mixes[number, number] = sizes[kept] / (np.linalg.norm(sizes[kept]) or 1.0)
        filters.append(found[kept])
        own_bands.append(bands[kept])
    mixing = mixes.reshape(n_contrasts, -1)
    model = PowerModel(
        filters=np.vstack(filters),
        usual=np.zeros(mixing.shape[1]),
        weights=np.empty(0),
        bias=np.empty(0),
        bank_hz=np.reshape(bank_hz, (-1, 2)),
        bands=np.concatenate(own_bands),
    )
    features = model.features(training.summaries) @ mixing.T
    weights, bias = discriminant(features, training, latest=_LATEST_TRIALS)
    return replace(model, weights=weights @ mixing, bias=bias)


def averaged_duals(kernels: Array, training: Training) -> Array:
    """Give the posterior mean's dual weights for each kernel, (n_bands, n_contrasts, n_trials).

    For targets y, a hypothesis K and a noise ratio r, the duals are (K + r I)⁻¹ y. With the scale
    at its best, the likelihood is (yᵀ (K + r I)⁻¹ y)^(-n/2) det(K + r I)^(-1/2).
    """
    shares, priors = _hypotheses(len(kernels) - 1)
    targets, n_sessions = training.contrasts, len(set(training.sessions))
    n_free, n_targets = targets.shape[1] - n_sessions, training.labels.max()
    log_likelihoods, duals = [], []
    for own in shares:
        values, axes = np.linalg.eigh(np.tensordot(own, kernels, 1))
        variances, turned = values.clip(0) + _NOISE_RATIOS[:, None], targets @ axes
        misfits = (np.square(turned).sum(axis=0) / variances).sum(axis=1)
        # Each session's mean was taken out, and is no observation.
        log_determinants = np.log(variances).sum(axis=1) - n_sessions * np.log(_NOISE_RATIOS)
        log_likelihoods.append(-n_targets / 2 * (n_free * np.log(misfits) + log_determinants))
        duals.append(turned / variances[:, None] @ axes.T)
    posterior = softmax(np.array(log_likelihoods) + np.log(priors)[:, None])
    return np.einsum("hr,hb,hrct->bct", posterior, shares, np.array(duals), optimize=True)


def _hypotheses(n_bands: int) -> tuple[Array, Array]:
    """Give each one's shares of the kernels, and its prior.

    They are the whole band, all narrow ones, each narrow one, and each with the first two.
    """
    whole, narrow = np.split(np.eye(1 + n_bands), [1])
    if not n_bands:
        return whole, np.ones(1)
    every = narrow.mean(axis=0, keepdims=True)
    shares = np.vstack((whole, every, narrow, (narrow + whole + every) / 3))
    return shares, np.concatenate(([1.0, 1.0], np.full(2 * n_bands, 1 / n_bands)))
