"""Where a topography lies on implanted electrodes."""

from collections.abc import Collection, Sequence

import numpy as np

from processors.errors import InputError
from processors.streams import Array, Channel

_LEVEL = 0.5  # of the peak; weaker electrodes would drag the centre to the middle of the grid
_NEAR_M = 0.025  # of the peak; the centre of two distant patches would lie on neither


def weighted_centres(
    topographies: Array, channels: Sequence[Channel], bads: Collection[str] = ()
) -> list[tuple[float, float, float] | None]:
    """Return the power-weighted centre of the strong electrodes around each topography's peak.

    Parameters
    ----------
    topographies : ndarray, shape (n_components, n_channels)
        Against any common reference.
    channels : sequence of Channel
    bads : collection of str
        Channels to pass over.

    Returns
    -------
    list
        Positions in metres; None where a topography is flat or its peak has no position.
    """
    good = [index for index, channel in enumerate(channels) if channel.name not in bads]
    if topographies.ndim != 2 or topographies.shape[1] != len(channels):
        raise InputError(
            f"The topographies have shape {topographies.shape}. "
            f"Give (n_components, {len(channels)})."
        )
    if not good or not np.isfinite(topographies[:, good]).all():
        raise InputError("No channel is good, or a topography is not finite. Check the channels.")
    positions_m = np.array([channels[index].position_m or (np.nan,) * 3 for index in good])
    return [_centre(row, positions_m) for row in topographies[:, good]]


def _centre(topography: Array, positions_m: Array) -> tuple[float, float, float] | None:
    sizes = np.abs(topography - np.median(topography))
    peak = sizes.argmax()
    if sizes[peak] == 0 or not np.isfinite(positions_m[peak]).all():
        return None
    near = np.linalg.norm(positions_m - positions_m[peak], axis=1) <= _NEAR_M
    used = near & (sizes >= _LEVEL * sizes[peak])
    x, y, z = np.average(positions_m[used], axis=0, weights=sizes[used] ** 2).tolist()
    return x, y, z
