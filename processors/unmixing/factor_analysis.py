"""Partitioned factor analysis: a reduction to what is there after a stimulus and not before.

The model is that of Hild and Nagarajan's preprocessing. Before the stimulus the sensors see
interference factors and their own noise; after it they see evoked factors as well. Both stages are
fitted here by maximum likelihood.

The result is fitted to the events, so statistics on it may use only events that it has not seen.
"""

import math
from dataclasses import dataclass

import numpy as np

from processors.errors import InputError
from processors.streams import Array

_MOST_STEPS = 50  # bounds the cost, where the noise variances do not settle to 1% sooner
_LEAST_NOISE = 1e-4  # share of a channel's variance; referenced data would drive it to zero
_SAMPLES_PER_FACTOR = 10  # a rule of thumb, against factors that fit sampling noise


@dataclass(frozen=True, eq=False)
class Factors:
    """Evoked factors, the strongest first.

    Attributes
    ----------
    reduction : ndarray, shape (n_factors, n_channels)
        ``data @ reduction.T`` gives the factors, scaled so that the background has unit variance.
    topographies : ndarray, shape (n_factors, n_channels)
        ``factors @ topographies`` puts them back on the channels.
    power_ratios : ndarray, shape (n_factors,)
        Power after the stimulus over the background's. Chance alone puts the first few above 1,
        so these are no test.
    """

    reduction: Array
    topographies: Array
    power_ratios: Array


def partitioned_factors(
    pre: Array,
    post: Array,
    n_factors: int,
    *,
    n_averaged: int = 1,
    n_interference: int | None = None,
) -> Factors:
    """Find the evoked factors.

    Parameters
    ----------
    pre, post : ndarray, shape (n_samples, n_channels)
        Signal from before and after the events: trials end to end, or their average. The mean of
        `pre` is the baseline of both.
    n_factors : int
        How many to keep; fewer come back if `post` has a lower rank.
    n_averaged : int
        Where `pre` holds single trials and `post` their average, the number of trials. That is the
        best use for a waveform: the background is learnt from many samples.
    n_interference : int, optional
        Background factors. By default as many as the channels and samples can determine.
    """
    if pre.ndim != 2 or post.ndim != 2 or pre.shape[1] != post.shape[1]:
        raise InputError(
            f"The shapes {pre.shape} and {post.shape} do not match. "
            "Give (n_samples, n_channels) twice, with the same channels."
        )
    if len(pre) < _SAMPLES_PER_FACTOR or not len(post):
        raise InputError("There is too little signal around the events. Wait for more events.")
    if not (np.isfinite(pre).all() and np.isfinite(post).all()):
        raise InputError("The signal is not finite. Leave out the trials that span a gap.")
    if n_factors < 1 or n_averaged < 1:
        raise InputError("n_factors and n_averaged must be 1 or more.")
    live = np.ptp(pre, axis=0) > 0
    width = int(live.sum())
    if not width:
        raise InputError("Every channel is flat before the events. Check the recording.")
    if n_interference is None:
        # Beyond Ledermann's bound the model has more free values than the covariance.
        bound = int((2 * width + 1 - math.sqrt(8 * width + 1)) / 2)
        n_interference = min(bound, len(pre) // _SAMPLES_PER_FACTOR)
    if not 0 <= n_interference < width:
        raise InputError(f"n_interference is {n_interference}. Give 0 to {width - 1}.")

    baseline, scale = pre[:, live].mean(axis=0, dtype=float), pre[:, live].std(axis=0, dtype=float)
    before, after = ((part[:, live] - baseline) / scale for part in (pre, post))
    background = _factor_model(before.T @ before / len(before), n_interference)
    # With the background fixed, the likeliest evoked factors are these eigenvectors.
    root = np.linalg.cholesky(background)
    whiten = np.linalg.inv(root)
    ratios, axes = np.linalg.eigh(whiten @ (after.T @ after / len(after)) @ whiten.T)
    kept = np.flatnonzero(ratios > 1e-9 * ratios[-1])[::-1][:n_factors]
    patterns = (root @ axes[:, kept]).T
    signs = np.sign(patterns[np.arange(len(kept)), np.abs(patterns).argmax(axis=1)])[:, None]
    reduction, topographies = np.zeros((2, len(kept), pre.shape[1]))
    reduction[:, live] = signs * (axes[:, kept].T @ whiten) / scale
    topographies[:, live] = signs * patterns * scale
    return Factors(reduction, topographies, ratios[kept] * n_averaged)


def _factor_model(correlation: Array, n_factors: int) -> Array:
    """Return the likeliest covariance made of `n_factors` factors and noise on each channel."""
    loaded = correlation + _LEAST_NOISE * np.eye(len(correlation))
    # A channel's own noise is at most what the others cannot predict of it.
    noise = 1 / np.diag(np.linalg.inv(loaded))
    strongest = slice(len(correlation) - n_factors, None)
    for _ in range(_MOST_STEPS):
        root = np.sqrt(noise)
        powers, axes = np.linalg.eigh(loaded / np.outer(root, root))
        loadings = root[:, None] * (axes * np.sqrt(np.maximum(powers - 1, 0)))[:, strongest]
        previous = noise
        noise = np.maximum(np.diag(loaded) - np.sum(loadings**2, axis=1), _LEAST_NOISE)
        if np.allclose(noise, previous, rtol=1e-2, atol=0):
            break
    return loadings @ loadings.T + np.diag(noise)
