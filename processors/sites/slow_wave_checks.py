"""Whether a slow wave that follows the task is the cortex's, and not the eyes' or the cue's."""

from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from processors.artifacts.topography_measures import SCALP_TYPES
from processors.sites.peak_test import t_values
from processors.streams import Array, Channel

_STANDARD_ERRORS = 2.0  # a mean counts by the near end of its 95% interval, roughly
# A filter spreads a wave that a cue evokes by about 0.1 s, so this ends before that.
_PREPARATION_S = (-0.7, -0.1)
# The early part must reach this share of the peak, since with many trials a trace would be
# significant, and pass a one-sided t-test at this level.
_PREPARED_SHARE, _PREPARED_P = 0.15, 0.05


def away_from_eyes_ratios(fields: Array, by_the_eyes: Array, gradients: Array) -> Array:
    """Give how many times larger each field is away from the eyes than by them, (2, n_fields).

    The eyes' field is largest at the sensors nearest to them, and farther off it is a plain
    gradient. So what is left of a field without its gradient is set against both. Stray blinks do
    not move the median over trials, and blinks in a minority of the trials do move a mean beyond
    its error. The two rows are by those two averages.

    Parameters
    ----------
    fields : ndarray, shape (n_trials, n_fields, n_channels)
    by_the_eyes : ndarray of bool, shape (n_channels,)
        Some channels, and not all.
    gradients : ndarray, shape (n_channels, n)
        Orthonormal, of zero mean.
    """
    far = fields @ gradients @ gradients.T
    parts = np.concatenate((fields - far, far), axis=-1)
    error = parts.std(axis=0, ddof=1) / np.sqrt(len(parts))
    surely = np.maximum(np.abs(parts.mean(axis=0)) - _STANDARD_ERRORS * error, 0)
    sizes = np.array([np.abs(np.median(parts, axis=0)), surely])
    away = sizes[..., np.flatnonzero(~by_the_eyes)].max(axis=-1)
    near = sizes[..., np.tile(by_the_eyes, 2)].max(axis=-1)
    return np.where(away + near > 0, away / np.maximum(near, 1e-3 * away + 1e-300), 1.0)


def scalp_groups(channels: Sequence[Channel], good: Array) -> list[Array]:
    """Mark the `good` sensors with a position, for each type outside the skull that has any."""
    groups = (
        good & [channel.type == kind and channel.position_m is not None for channel in channels]
        for kind in SCALP_TYPES
    )
    return [group for group in groups if group.any()]


def plain_gradients(channels: Sequence[Channel]) -> Array:
    """Give the fields that rise evenly to the right and to the front, as orthonormal columns.

    They are (n_channels, 2), or (n_channels, 1) for a row. Every channel must have a position.
    """
    level_m = np.array([channel.position_m for channel in channels])[:, :2]
    axes, sizes, _ = np.linalg.svd(level_m - level_m.mean(axis=0), full_matrices=False)
    return axes[:, sizes > 0.2 * sizes[0]]  # a row of electrodes has one gradient


def begins_before_event(epochs: Array, times_s: Array, peaks: Array) -> Array:
    """Tell for each column whether its wave has begun before the event, as no evoked one can.

    `epochs` is (n_trials, n_times, n_columns), and `peaks` are the columns' mean peak values.
    """
    before = (times_s >= _PREPARATION_S[0]) & (times_s <= _PREPARATION_S[1])
    early = epochs[:, before].mean(axis=1) * np.sign(peaks)
    is_sure = t_values(early) > stdtrit(len(epochs) - 1, 1 - _PREPARED_P)
    return is_sure & (early.mean(axis=0) > _PREPARED_SHARE * np.abs(peaks))
