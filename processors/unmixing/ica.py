"""A few quasi-Newton steps of ICA on white data.

The optimiser is orthogonal Picard (Ablin, Cardoso and Gramfort, 2018). The contrast is the
likelihood of sources whose variance changes from one short stretch to the next (Pham and Cardoso,
2001), plus a heavy-tailed term for single samples. Rhythms that wax and wane, responses and
artifacts are all of that kind, and a minute or two of data reveal it sooner and with fewer local
optima than the samples' distribution alone. `spectra` adds a term for sources that wax and wane
together, or not at all.
"""

from typing import NamedTuple

import numpy as np

from processors.numba_compiling import compiled
from processors.streams import Array
from processors.unmixing.spectral_contrast import Spectra, SpectralTerm

STRETCH_S = 0.2  # two cycles of alpha; shorter gives noisier variances, longer blurs bursts
_BLOCK = 2**15  # values that are worked on together, in the processor's cache
_VARIANCE_FLOOR = 0.5  # added to each stretch's, so that silence by chance counts for little
_TAIL_WEIGHT = 0.5  # of the heavy-tailed term, which alone has more local optima
_SUB_GAUSSIAN = 1.35453 + 0.002  # the mean of sqrt(1 + x^2) for a Gaussian, and a margin for chance
# Nearly Gaussian components have nearly no curvature. This floor keeps them from being spun
# about by noise, and so keeps their ids.
_MIN_CURVATURE = 0.01


class _Point(NamedTuple):
    rotation: Array
    variances: Array
    moments: Array
    mean_sizes: Array
    losses: Array
    spectral: SpectralTerm

    def loss(self, signs: Array) -> float:
        return float(signs @ self.losses) + self.spectral.loss


def complete_rotation(partial: Array) -> Array:
    """Give the (rank, rank) rotation whose first rows are nearest to `partial` (n, rank)."""
    rank = partial.shape[1]
    if len(partial) > rank:
        partial = partial[np.sort(np.argsort(-np.linalg.norm(partial, axis=1))[:rank])]
    if not len(partial):
        return np.eye(rank)
    left, _, right = np.linalg.svd(partial)
    return np.concatenate((left @ right[: len(partial)], right[len(partial) :]))


def improve_rotation(white: Array, rotation: Array, n_steps: int) -> Array:
    """Make the components ``white @ rotation.T`` more independent.

    Parameters
    ----------
    white : ndarray of float32, shape (n_stretches, n_samples, rank)
        Stretches of about `STRETCH_S` each.
    rotation : ndarray, shape (rank, rank)
        Orthogonal; the warm start.
    """
    identity, spectra = np.eye(len(rotation)), Spectra(white)
    point = _evaluate(white, spectra, rotation)
    memory: list[tuple[Array, Array]] = []
    last: tuple[Array, Array, Array] | None = None
    for _ in range(n_steps):
        gradient, curvature, signs = _derivatives(point)
        if np.abs(gradient).max() < 1e-5:
            break
        if last is None or (signs != last[2]).any():
            memory = []
        elif np.vdot(last[0], gradient - last[1]) > 0:
            memory = [*memory[-6:], (last[0], gradient - last[1])]
        step, last = _direction(gradient, curvature, memory), None
        step /= max(1.0, np.abs(step).max())
        for _ in range(5):
            # The Cayley transform of a skew matrix is a rotation.
            turned = np.linalg.solve(identity - step / 2, (identity + step / 2) @ point.rotation)
            if (trial := _evaluate(white, spectra, turned)).loss(signs) < point.loss(signs):
                point, last = trial, (step, gradient, signs)
                break
            step = step / 3
        if last is None and not memory:  # not even a plain step helps
            break
    return point.rotation


def fit_rotation(white: Array) -> Array:
    """Run the ICA from a cold start, on `white` as for `improve_rotation`; give (rank, rank)."""
    return improve_rotation(white, np.eye(white.shape[-1]), 150)


def dependence(white: Array, weights: Array) -> tuple[float, Array]:
    """Give a unit filter's contrast, lower for a more independent source, and its gradient.

    `white` is as for `improve_rotation`, and `weights` is (rank,). The spectral term is left out.
    """
    flat = white.reshape(-1, white.shape[-1])
    sources = flat @ weights[:, None].astype(np.float32)
    variances, sizes = np.empty((2, len(white), 1), np.float32)
    _score(sources, variances, sizes, scores := np.empty_like(sources))
    gradient = (scores.ravel() @ flat).astype(np.float64) / len(flat)
    return float(_losses(variances, sizes.mean(axis=0, dtype=np.float64))[0]), gradient


@compiled("void(f4[:, ::1], f4[:, ::1], f4[:, ::1], f4[:, ::1])", nogil=True, error_model="numpy")
def _score(sources: Array, variances: Array, sizes: Array, scores: Array) -> None:
    """Give each stretch's mean x^2 and sqrt(1 + x^2), and the contrast's slope at each x."""
    length, rank = len(sources) // len(variances), sources.shape[1]
    squares, roots, precisions = np.empty((3, rank), np.float32)
    one, share = np.float32(1), np.float32(1 / length)
    for stretch in range(len(variances)):
        squares[:], roots[:] = 0, 0
        for t in range(stretch * length, (stretch + 1) * length):
            x, score = sources[t], scores[t]
            for c in range(rank):
                root = np.sqrt(one + x[c] * x[c])
                squares[c] += x[c] * x[c]
                roots[c] += root
                score[c] = np.float32(_TAIL_WEIGHT) / root
        for c in range(rank):
            variances[stretch, c], sizes[stretch, c] = share * squares[c], share * roots[c]
            precisions[c] = one / (share * squares[c] + np.float32(_VARIANCE_FLOOR))
        for t in range(stretch * length, (stretch + 1) * length):
            x, score = sources[t], scores[t]
            for c in range(rank):
                score[c] = (score[c] + precisions[c]) * x[c]


def _losses(variances: Array, mean_sizes: Array) -> Array:
    return (
        np.log(variances + _VARIANCE_FLOOR).mean(axis=0, dtype=np.float64) / 2
        + _TAIL_WEIGHT * mean_sizes
    )


def _evaluate(white: Array, spectra: Spectra, rotation: Array) -> _Point:
    """Work in blocks that stay in the processor's cache."""
    count, length, rank = white.shape
    turn, size = np.ascontiguousarray(rotation.T, np.float32), max(1, _BLOCK // (length * rank))
    variances, sizes = np.empty((2, count, rank), np.float32)
    moments, room = np.zeros((rank, rank)), np.empty((2, size * length, rank), np.float32)
    for start in range(0, count, size):
        own, flat = slice(start, start + size), white[start : start + size].reshape(-1, rank)
        sources, scores = room[:, : len(flat)]
        _score(np.matmul(flat, turn, out=sources), variances[own], sizes[own], scores)
        moments += scores.T @ sources
    mean_sizes = sizes.mean(axis=0, dtype=np.float64)
    losses = _losses(variances, mean_sizes)
    moments /= count * length
    return _Point(rotation, variances, moments, mean_sizes, losses, spectra.at(rotation))


def _derivatives(point: _Point) -> tuple[Array, Array, Array]:
    """Give the gradient over rotations of each pair, their rough curvature, and the signs.

    The sign is -1 for a source that is steadier than a Gaussian, such as the mains. The terms
    of the time course are turned round for it. Else it would be spread over all the others, and two
    steady rhythms would be mixed for the sake of their beats.
    """
    precisions = 1 / (point.variances + _VARIANCE_FLOOR)
    signs = np.where(point.mean_sizes > _SUB_GAUSSIAN, -1.0, 1.0)
    moments = point.moments * signs[:, None] + point.spectral.moments
    excess = precisions.T @ point.variances / len(precisions)
    excess = np.abs(excess - np.diag(excess)[:, None]) + np.abs(point.spectral.excess)
    return (moments - moments.T) / 2, np.maximum((excess + excess.T) / 4, _MIN_CURVATURE), signs


def _direction(gradient: Array, curvature: Array, memory: list[tuple[Array, Array]]) -> Array:
    """Give the L-BFGS step, preconditioned by the approximate `curvature`."""
    step, shares = gradient.copy(), []
    for moved, change in reversed(memory):
        shares.append(np.vdot(moved, step) / np.vdot(moved, change))
        step -= shares[-1] * change
    step /= curvature
    for (moved, change), share in zip(memory, reversed(shares), strict=True):
        step += (share - np.vdot(change, step) / np.vdot(moved, change)) * moved
    return -step
