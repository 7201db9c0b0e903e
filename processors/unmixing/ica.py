"""A few quasi-Newton steps of ICA on white data.

The method is orthogonal Picard (Ablin, Cardoso and Gramfort, 2018). It is written out here because
a refit every two seconds needs single precision, which the reference package does not offer.
"""

import numpy as np

from processors.streams import Array

# Nearly Gaussian components have nearly no curvature. This floor keeps them from being spun
# about by noise, and so keeps their ids.
_MIN_CURVATURE = 0.02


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
    white : ndarray of float32, shape (n_samples, rank)
    rotation : ndarray, shape (rank, rank)
        Orthogonal; the warm start.
    """
    n_samples, identity = len(white), np.eye(len(rotation))
    sources, slopes, contrast = _evaluate(white, rotation)
    memory: list[tuple[Array, Array]] = []
    last: tuple[Array, Array, Array] | None = None
    for _ in range(n_steps):
        moments = (slopes.T @ sources).astype(np.float64) / n_samples
        excess = 1 - np.einsum("tk,tk->k", slopes, slopes) / n_samples - np.diag(moments)
        signs = np.where(excess < 0, -1.0, 1.0)  # mains and other sub-Gaussian sources are -1
        signed = signs[:, None] * moments
        gradient = (signed - signed.T) / 2
        if np.abs(gradient).max() < 1e-4:
            break
        if last is not None:
            moved, change = last[0], gradient - last[1]
            if (signs != last[2]).any():
                memory.clear()
            elif np.vdot(moved, change) > 0:
                memory = [*memory[-6:], (moved, change)]
        curvature = np.maximum(np.add.outer(np.abs(excess), np.abs(excess)) / 2, _MIN_CURVATURE)
        step = _direction(gradient, curvature, memory)
        for _ in range(5):
            # The Cayley transform of a skew matrix is a rotation.
            trial = np.linalg.solve(identity - step / 2, (identity + step / 2) @ rotation)
            evaluated = _evaluate(white, trial)
            if signs @ evaluated[2] < signs @ contrast:
                break
            step = step / 3
        else:
            break
        rotation, (sources, slopes, contrast) = trial, evaluated
        last = (step, gradient, signs)
    return rotation


def _evaluate(white: Array, rotation: Array) -> tuple[Array, Array, Array]:
    """Give the sources, their tanh, and each one's mean log cosh."""
    sources = white @ rotation.T.astype(np.float32)
    slopes = np.tanh(sources)
    # log cosh y = |y| - log(1 + |tanh y|), which cannot overflow.
    work = np.abs(slopes)
    work += 1
    np.log(work, out=work)
    np.subtract(np.abs(sources), work, out=work)
    return sources, slopes, np.ones(len(work), np.float32) @ work / np.float64(len(work))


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
