"""One target's event-related means as plain data."""

import numpy as np

from processors.related.packing import pack
from processors.snapshot import EventRelated
from streamer.engine.related.averager import Averages


def event_related(averages: Averages, n_channels: int) -> EventRelated | None:
    """Give None before the first trial."""
    means, spectrogram, ids = averages.means, averages.spectrogram, averages.ids
    if not means.n_trials.any():
        return None
    rows = np.concatenate((np.ones(n_channels, bool), ids >= 0))
    return EventRelated(
        ids=ids[ids >= 0].tolist(),
        n_trials=means.n_trials[rows].tolist(),
        span_s=np.round(spectrogram.span_s, 5).tolist(),
        task_s=np.round(spectrogram.task_s, 5).tolist(),
        rest_s=np.round(spectrogram.rest_s, 5).tolist(),
        edges_hz=spectrogram.edges_hz.round(3).tolist(),
        point_s=spectrogram.point_s,
        power_db=pack(means.power_db[rows]),
        waveforms=pack(means.waveforms[rows]),
    )
