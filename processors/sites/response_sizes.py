"""The size of each trial's response at each channel, as (n_trials, n_channels).

Sizes are turned so that their mean is positive. Responses are (n_trials, n_rows, n_columns).
"""

import numpy as np

from processors.sites.peak_test import t_values
from processors.streams import Array


def step_sizes(steps: Array, direction: int) -> Array:
    """Give the changes of log power in the row of `steps` that has the largest t at any channel.

    `direction` is 1 for a rise, -1 for a fall, and 0 for either.
    """
    t = t_values(steps)
    row = int((direction * t if direction else np.abs(t)).max(axis=1).argmax())
    return steps[:, row] * (direction or np.sign(t[row]))


def is_borrowed(filters: Array, sizes: Array, levels: Array) -> Array:
    """Mark the sites whose change of power is mostly what their filters take in from other sites.

    A quiet channel beside a strong rhythm shows as many dB as that, but far fewer µV².

    Parameters
    ----------
    filters : ndarray, shape (n_sites, n_sites)
    sizes, levels : ndarray, shape (n_sites,)
        The change of each site's log power, and its mean log power, in natural logarithms.
    """
    changes = np.exp(levels - levels.max()) * np.sinh(np.maximum(sizes, 0) / 2)
    own = np.diag(filters)
    leaks = np.square((filters - np.diag(own)) / np.where(own == 0, np.inf, own))
    return (changes > 0) & (leaks @ changes > changes / 2)


def field_sizes(epochs: Array, models: Array) -> Array:
    """Give how much of each channel's waveform follows the clearest of `models`: a matched filter.

    `epochs` is (n_trials, n_times, n_channels), and `models` is (n_trials, n_times, n_models).
    """
    if epochs.shape[1] > 1:
        clearest = t_values(_matched(models, models)).argmax()
        epochs = _matched(epochs, models[..., [clearest]])[:, None]
    return epochs[:, 0] * np.sign(epochs[:, 0].mean(axis=0))


def _matched(epochs: Array, models: Array) -> Array:
    """Give how much each trial holds of the other trials' average of `models`.

    Its own trial would match its own noise. Loud frequencies, such as alpha, count for less.
    """
    spectra, wanted = (np.fft.rfft(each.astype(np.float64), axis=1) for each in (epochs, models))
    noise = spectra.var(axis=0)
    noise = (noise / np.maximum(noise.mean(axis=0), 1e-300)).mean(axis=1)
    others = (wanted.sum(axis=0) - wanted) / (noise[:, None] + 1)
    return (spectra * others.conj()).real.sum(axis=1)
