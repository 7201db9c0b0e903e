"""A worker's part of the comparison: clean segments of one recording, and their coupling."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from processors.coupling import band_mi, band_pdc
from processors.coupling.frequency_bands import Bands
from processors.errors import InputError
from processors.snapshot import Sensors
from processors.streams import Array, Channel, Chunk, Input
from sim_sources.files.joined_runs import align_runs
from streamer.cohort.find_recordings import ReplayJob
from streamer.engine.notices import Notices
from streamer.engine.setup.channel_picks import corrected
from streamer.engine.setup.plan import Plan
from streamer.engine.setup.planning import make_plan, sensors
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.signal.stream_merging import StreamMerger
from streamer.engine.thread_pool import ONE_THREAD
from streamer.recordings.opening import open_input
from streamer.settings import Settings

SFREQ = 130.0  # just carries the gamma band
# MI and PDC are biased by an amount that depends on the length. With one length for all, groups
# that were recorded for longer or more cleanly do not differ for that reason.
SEGMENT_S = 20.0
_MOST_S = 600.0
_BAND_HZ = (0.5, 58.0)


@dataclass(frozen=True)
class Segments:
    """One recording's segments: `path` holds (n_segments, n_samples, n_channels) at `SFREQ`."""

    path: Path
    count: int
    sfreq: float
    channels: list[Channel]
    sensors: Sensors
    bad: set[str]

    def load(self, names: Sequence[str]) -> Array:
        """Give these channels, each sensor type at a usual amplitude of 1, whatever its unit."""
        own = [channel.name for channel in self.channels]
        picks = [own.index(name) for name in names]
        data = np.load(self.path)[:, :, picks].astype(np.float64)
        types = np.array([self.channels[pick].type for pick in picks])
        for kind in set(types):
            data[:, :, types == kind] /= np.median(data[:, :, types == kind].std(axis=1))
        return data


def cut_segments(job: ReplayJob, settings: Settings, path: Path) -> Segments:
    """Filter and judge the signal as a session does, and keep what is unbroken and clean."""
    pieces: list[Array] = []
    bad: set[str] = set()
    left_s = min(settings.duration_s or _MOST_S, _MOST_S)
    sources = [open_input(file, settings, settings.named_labels) for file in job.files]
    align_runs(sources, [file.name for file in job.files])
    for source in sources:
        plan, rows, bad_now = _rows(source, settings, left_s)
        bad |= bad_now
        pieces += _clean_pieces(rows, plan.row_sfreq)
        if (left_s := left_s - source.duration_s) < SEGMENT_S:
            break
    if not pieces:
        raise InputError(
            f"It has no {SEGMENT_S:g} s without a gap or a gross artifact. Give a longer recording."
        )
    np.save(path, np.array(pieces, np.float32))
    return Segments(
        path, len(pieces), plan.sfreq, plan.channels, sensors(plan, settings.input.layout), bad
    )


def measure_coupling(segments: Segments, names: list[str], filters: Array, bands: Bands) -> Array:
    """Give the MI and the PDC of each segment, (n_segments, 2, n_bands, sink, source)."""
    return np.array(
        [
            # The subjects are the test, so the surrogates are as few as these calls allow.
            [
                measure(sources, SFREQ, bands_hz=bands, n_surrogates=19).values
                for measure in (band_mi, band_pdc)
            ]
            for sources in segments.load(names) @ filters.T
        ]
    )


def _rows(source: Input, settings: Settings, most_s: float) -> tuple[Plan, Array, set[str]]:
    streams = corrected(source.streams, settings)
    edges = {"highpass_hz": _BAND_HZ[0], "lowpass_hz": min(_BAND_HZ[1], 0.45 * streams[0].sfreq)}
    held_s = 2 * min(most_s, source.duration_s) + 10  # with room for the gaps
    wide = Settings(
        input=settings.input,
        targets=settings.targets.model_copy(
            update={"window_s": (0.0, 0.6), "block_s": 3.0, "contrasts": ()}
        ),
        filter=settings.filter.model_copy(update={**edges, "band_hz": ()}),
        decomposition=type(settings.decomposition)(memory_s=held_s),
        artifacts=type(settings.artifacts)(label=False),
    )
    plan = make_plan(streams, wide, 1)
    signal, merger = Signal(plan, Notices(), ONE_THREAD), StreamMerger(streams, [])
    bad = signal.bad.copy()
    for item in source.read(1.0):
        if isinstance(item, Chunk) and item.stream == streams[0].name:
            merger.push(item.data, item.stamps_s, item.stream)
            for _, packet in merger.ready():
                signal.append(packet)
                bad |= signal.bad
            if signal.time_s >= most_s:
                break
    rows = signal.rows(signal.first_row, signal.n_rows)
    return plan, rows, {plan.channels[index].name for index in np.flatnonzero(bad)}


def _clean_pieces(rows: Array, sfreq: float) -> Iterator[Array]:
    ratio, size = Fraction(SFREQ / sfreq).limit_denominator(500), round(SEGMENT_S * SFREQ)
    usable = np.r_[False, np.isfinite(rows).all(axis=1), False]
    for start, stop in np.flatnonzero(np.diff(usable)).reshape(-1, 2):
        if stop - start >= SEGMENT_S * sfreq:
            even = resample_poly(rows[start:stop], ratio.numerator, ratio.denominator, axis=0)
            yield from even[: len(even) // size * size].reshape(-1, size, rows.shape[1])
