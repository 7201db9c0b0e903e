"""Fits a model to trials, in the space of the components and weighted by their MI."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from processors.decoding.model import Model
from processors.streams import Array

_OPEN_MIND = 0.5  # of the mean MI is added to each component's: a faint one may still help
_SHRINK, _RIDGE = 0.2, 0.1
_POWER_FILTERS, _WAVE_FILTERS = 12, 8


def spatial_filters(
    summaries: Array, labels: Array, sessions: Array, basis: Array, mi: Array, is_power: bool
) -> tuple[Array, Array | None]:
    """Find the filters that tell the classes apart.

    Parameters
    ----------
    summaries : ndarray, shape (n_trials, ..., n_channels)
    labels, sessions : ndarray of int, shape (n_trials,)
        Each session must have every class.
    basis : ndarray, shape (n_components, n_channels)
    mi : ndarray, shape (n_components,)

    Returns
    -------
    filters : ndarray, shape (n_filters, n_channels)
    mixes : ndarray, shape (n_mixes, n_filters), or None
        For power, the few sums of the filters' log powers that are worth weighing.
    """
    mi = np.maximum(mi, 0.0)
    prior = (mi / (mi.mean() or 1.0) + _OPEN_MIND) ** 0.5
    contrasts = _contrasts(labels, sessions)
    if is_power:
        return _tangent_filters(basis @ summaries @ basis.T, contrasts, sessions, prior, basis)
    waves = summaries @ basis.T
    flat = waves.reshape(-1, len(basis))
    white = _inverse_root(flat.T @ flat / len(flat))
    differences = np.tensordot(contrasts, waves @ white, 1).reshape(-1, len(basis)) * prior
    return np.linalg.svd(differences, full_matrices=False)[2][:_WAVE_FILTERS] @ white @ basis, None


def fitted(
    start: Model, mixes: Array | None, summaries: Array, labels: Array, sessions: Array
) -> Model:
    """Give `start`, which has its filters, the weights and the bias. Classes count alike."""
    features = start.features(summaries)
    inputs = features if mixes is None else features @ mixes.T
    # Each session has its own level, and the last one's is the present one.
    levels = {
        s: _balanced_mean(inputs[sessions == s], labels[sessions == s]) for s in set(sessions)
    }
    centred, n_classes = inputs - np.array([levels[s] for s in sessions]), labels.max() + 1
    means = np.array([centred[labels == label].mean(axis=0) for label in range(n_classes)])
    within = _shrunk(centred - means[labels])
    weights = np.linalg.solve(within + means.T @ means / n_classes, means.T / n_classes).T
    bias = 1 / n_classes - weights @ levels[sessions.max()]
    return replace(start, weights=weights if mixes is None else weights @ mixes, bias=bias)


def _tangent_filters(
    covariances: Array, contrasts: Array, sessions: Array, prior: Array, basis: Array
) -> tuple[Array, Array]:
    """Ridge regression in the tangent space, whose weights are then taken apart into filters.

    Log powers cost little, and unlike a matrix logarithm mean the same in a window of any length.
    """
    white = _inverse_root(covariances.mean(axis=0))
    covariances = (1 - _SHRINK) * white @ covariances @ white + _SHRINK * np.eye(len(white))
    again = _apply(_apply(covariances, np.log).mean(axis=0), lambda x: np.exp(-x / 2))
    weighting = np.sqrt(np.outer(prior, prior))
    tangents = (weighting * _apply(again @ covariances @ again, np.log)).reshape(len(sessions), -1)
    for session in set(sessions):
        tangents[sessions == session] -= tangents[sessions == session].mean(axis=0)
    kernel = tangents @ tangents.T
    kernel += (_RIDGE * np.trace(kernel) / len(kernel) + 1e-12) * np.eye(len(kernel))
    solved = np.linalg.solve(kernel, contrasts.T).T @ tangents
    filters, size = [], min(_POWER_FILTERS, len(white))
    mixes = np.zeros((len(solved), len(solved), size))
    for number, matrix in enumerate(solved):
        sizes, axes = np.linalg.eigh(weighting * matrix.reshape(weighting.shape))
        kept = np.argsort(-np.abs(sizes))[:size]
        filters.append(axes[:, kept].T @ again @ white @ basis)
        mixes[number, number] = sizes[kept] / (np.linalg.norm(sizes[kept]) or 1.0)
    return np.vstack(filters), mixes.reshape(len(solved), -1)


def _contrasts(labels: Array, sessions: Array) -> Array:
    """Give weights (n, n_trials) for each class against the others; two classes need only one."""
    members = labels == np.arange(labels.max() + 1)[:, None]
    shares = np.zeros(members.shape)
    for own in (sessions == session for session in set(sessions)):
        shares[:, own] = members[:, own] / members[:, own].mean(axis=1, keepdims=True)
    contrasts = shares - shares.mean(axis=0)
    return contrasts[:1] if len(contrasts) == 2 else contrasts


def _balanced_mean(values: Array, labels: Array) -> Array:
    return np.mean([values[labels == label].mean(axis=0) for label in set(labels)], axis=0)


def _shrunk(residuals: Array) -> Array:
    """Give the covariance, shrunk by Ledoit and Wolf's rule."""
    count, size = residuals.shape
    covariance = residuals.T @ residuals / count
    target = np.trace(covariance) / size * np.eye(size)
    noise = (np.mean(np.square(residuals).sum(axis=1) ** 2) - np.square(covariance).sum()) / count
    share = np.clip(noise / (np.square(covariance - target).sum() or 1.0), 0.01, 1.0)
    return (1 - share) * covariance + share * target + 1e-9 * np.eye(size)


def _apply(matrices: Array, function: Callable[[Array], Array]) -> Array:
    values, axes = np.linalg.eigh(matrices)
    return (axes * function(values)[..., None, :]) @ axes.swapaxes(-1, -2)


def _inverse_root(covariance: Array) -> Array:
    """The symmetric one, so that each row still stands for its component."""
    return _apply(
        covariance, lambda x: np.where(x > 1e-6 * x[-1], np.abs(x) + 1e-300, np.inf) ** -0.5
    )
