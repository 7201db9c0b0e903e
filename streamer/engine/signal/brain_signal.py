"""The brain signal: filtered, judged, decimated, and kept for as long as the analysis needs it.

It is counted in three units, each from the start of the session:

- a *sample* is the amplifier's;
- a *row* is every `plan.decimation`-th filtered sample;
- a *step* is `plan.hop` rows, and has one value of each feature. Step n is made of the rows from
  n x hop on, and is known with the last of them.
"""

import math
from collections import deque
from functools import partial

import numpy as np

from processors.array_helpers import as_slice
from processors.errors import InputError, choices
from processors.features.base import Feature
from processors.signal.packet_timeline import Packet
from processors.signal.quality_guard import QualityGuard
from processors.signal.ring_buffer import Ring
from processors.sites.block_filters import Filters, empty_rows
from processors.streams import Array
from processors.unmixing.average_reference import Reference
from processors.unmixing.ica import STRETCH_S
from streamer.engine.notices import Notices
from streamer.engine.setup.plan import Plan
from streamer.engine.signal import buffer_designs
from streamer.engine.signal.channel_notices import ChannelNotices
from streamer.engine.signal.filtered_buffer import FilteredBuffer, Quality
from streamer.engine.signal.stimulation_trains import Trains
from streamer.engine.thread_pool import ThreadPool

_GAP_FILL_S = 1.0  # an outage takes at most this much of the window, so results outlast it
_IMPUTE_ROWS = 8000
_GOLDEN = 0.6180339887  # its multiples, modulo 1, spread evenly and keep pace with no task


class Signal:
    """Rows of the filtered signal, NaN where masked and 0 on bad channels.

    Attributes
    ----------
    time_s : float
        The end of the last packet.
    threads : ThreadPool
        For work on many rows at once.
    broadband : FilteredBuffer
        For the event-related averages.
    loop_rows : FilteredBuffer or None
        For envelope and phase.
    trains : Trains
    is_stimulated : bool
        The last packet was masked for one of them.
    breaks_follow_task : bool
        Set once samples are seen to be lost in step with a target.
    n_rewrites : int
        How often rows that were held have been changed.
    """

    def __init__(self, plan: Plan, notices: Notices, threads: ThreadPool) -> None:
        self._plan, self._notices, self.threads = plan, notices, threads
        self._picks = as_slice(plan.picks)
        self._guard = QualityGuard(plan.types, plan.known_bad)
        self._guard.settle()
        self._channel_notices = ChannelNotices(plan, self._guard, notices)
        self.trains = Trains(plan, notices)
        self._features = buffer_designs.for_features(plan)
        self._ranked = self._features[id(plan.ranked_sos)]
        self._rows, self._times = self._ranked.rows, self._ranked.times
        self._usable = Ring(plan.capacity, dtype=bool)
        self.broadband = buffer_designs.for_averages(plan)
        self.loop_rows = buffer_designs.for_closed_loop(plan, plan.loop) if plan.loop else None
        self._unfiltered = buffer_designs.for_ecog_artifacts(plan) if plan.judges_contacts else None
        buffers = *self._features.values(), self.broadband, self.loop_rows, self._unfiltered
        self._others = [each for each in buffers if each and each is not self._ranked]
        self._wideband = buffer_designs.for_artifact_labels(plan)
        self._wideband_columns = as_slice([*plan.picks, *plan.eog_ecg])
        self._bad_until = np.full(len(plan.picks), -np.inf)
        self._breaks: deque[tuple[int, int]] = deque(maxlen=4096)
        self._bad_since: dict[int, int] = {}
        self._origins: deque[tuple[float, float]] = deque(maxlen=16)  # (from time, stamp of 0 s)
        self._restarted = self.breaks_follow_task = self.is_stimulated = False
        self.time_s, self.n_rewrites = 0.0, 0

    @property
    def first_row(self) -> int:
        """The oldest row that is still held."""
        return self._rows.start

    @property
    def n_rows(self) -> int:
        return self._rows.stop

    @property
    def bad(self) -> Array:
        """Which channels are left out at present."""
        return self._guard.bad

    @property
    def marked_bad(self) -> set[int]:
        """The bad channels that the user has ruled out."""
        return self._guard.marked_bad

    @property
    def is_masked(self) -> bool:
        """Whether the newest row is."""
        return not self._usable.get(max(self.n_rows - 1, 0), self.n_rows).all()

    def is_recovering(self, index: int) -> bool:
        """Tell whether a channel is left out only until it has recovered from stimulation."""
        return bool(self.bad[index]) and index in self._guard.recovering

    @property
    def wideband_s(self) -> float:
        """How much usable signal the wide band has seen; 0 while labels are switched off."""
        return self._wideband.stop / self._wideband.sfreq

    @property
    def n_steps(self) -> int:
        return self._rows.stop // self._plan.hop

    @property
    def origin_s(self) -> float | None:
        """The stamp that stands for time 0 on the present clock."""
        return self._origins[-1][1] if self._origins else None

    def rows(self, start: int, stop: int) -> Array:
        """Give a stretch of rows, which may be a view: copy what must outlive an append."""
        return self._rows.get(start, stop)

    def rows_at(self, numbers: Array) -> Array:
        return self._rows.take(numbers)

    def usable_at(self, numbers: Array) -> Array:
        return self._usable.take(numbers)

    def rewrite(self, start: int, rows: Array) -> None:
        """Replace held rows by cleaned ones."""
        self._rows.put(start, rows)
        self.n_rewrites += 1

    def wideband(self, reference: Reference) -> tuple[Array, dict[str, Array], float]:
        """Give the recent signal in a wide band, the EOG and ECG channels by type, and the rate.

        Each is a copy, (n_channels, n_samples). The signal is re-referenced.
        """
        held, kinds = self._wideband, np.array(list(self._plan.eog_ecg.values()), str)
        data, others = np.hsplit(held.between(held.start, held.stop), [len(self._plan.picks)])
        by_kind = {kind: others.T[kinds == kind] for kind in ("eog", "ecg")}
        return reference.apply(data, out=data).T, by_kind, held.sfreq

    def wideband_times(self) -> Array:
        """Give the time of each of those samples; masked stretches are cut out."""
        return self._wideband.times_s()

    @property
    def unfiltered_sfreq(self) -> float:
        assert self._unfiltered
        return self._unfiltered.sfreq

    def unfiltered(self, first_s: float, last_s: float) -> tuple[Array, Array, Array]:
        """Give recent samples as they came, their times, and which are usable; the others are 0."""
        assert self._unfiltered
        rows, times_s = self._unfiltered.during(first_s, last_s)
        usable = np.isfinite(rows[:, 0])
        return rows if usable.all() else np.nan_to_num(rows), times_s, usable

    def time_of(self, stamp_s: float) -> float:
        """Give a stamp's time in the session, on the newest clock that has shown that stamp."""
        for from_s, origin_s in reversed(self._origins):
            if from_s <= stamp_s - origin_s <= self.time_s + 60:
                return stamp_s - origin_s
        return stamp_s - self._origins[-1][1]

    def end_run(self) -> None:
        """End a run. What comes next follows on in time, but not in its samples."""
        self._restarted = bool(self._origins)

    def append(self, packet: Packet) -> None:
        plan = self._plan
        if self._restarted:
            self._origins.clear()
        if not self._origins or packet.jump_s < 0:
            self._origins.append((self.time_s, float(packet.stamps_s[0]) - self.time_s))
        times = packet.stamps_s - self._origins[-1][1]
        if packet.jump_s or self._restarted:
            self._break(packet.jump_s, float(times[0]))
        raw = np.ascontiguousarray(packet.data[:, self._picks], np.float64)
        was_bad = self._guard.bad
        filtered, self.is_stimulated = self.threads.run(
            partial(self._ranked.filter, raw, every_sample=True),
            partial(self.trains.spoil, raw, times, self._origins[-1][1]),
        )
        if self.is_stimulated:
            usable, restart = False, np.ones(len(plan.picks), bool)
            self._guard.after_train()
        else:
            usable, restart = self._guard.judge(raw, filtered)
        bad = self._guard.bad
        quality = Quality(usable and not bad.all(), bad.nonzero()[0], restart.nonzero()[0])

        def store(buffer: FilteredBuffer) -> None:
            buffer.store(buffer.filter(raw), times, quality)

        self.threads.run(
            *(partial(store, buffer) for buffer in self._others),
            partial(self._store_wideband, packet.data, times, quality),
        )
        if not quality.usable:
            self._notices.masked_s += len(raw) / plan.sfreq
        if (was_bad != bad).any():
            self._channels_changed(was_bad)
        self._channel_notices.update(self.time_s)
        self._ranked.store(rows := filtered[self._ranked.kept], times, quality)
        self._usable.append(np.full(len(rows), quality.usable))
        self.time_s = float(times[-1]) + 1 / plan.sfreq

    def mark_channel(self, name: str, bad: bool) -> None:
        """Mark a channel bad or good. If that is refused, nothing has changed."""
        names, was_bad = [channel.name for channel in self._plan.channels], self._guard.bad
        if name not in names:
            raise InputError(f"{name!r} is not mapped. Choose from {choices(names, name)}.")
        if bad and (~was_bad).sum() <= 2:
            raise InputError(f"{name} stays in, since a map needs two good channels.")
        self._guard.mark(index := names.index(name), bad)
        self._channels_changed(was_bad)
        if self._guard.bad[index] and not bad:
            text = f"{name} is flat, railed or missing. It comes back once it has signal."
            self._notices.warn(text, "action")

    def is_broken(self, start: int, stop: int) -> bool:
        """Tell whether a gap lies within these steps."""
        first, last = start * self._plan.hop, stop * self._plan.hop
        return any(begin < last and end > first for begin, end in self._breaks)

    def step_at(self, time_s: float) -> int | None:
        """Give the step of the feature that shows `time_s`, or None if it is no longer held."""
        plan, time_s = self._plan, time_s + self._plan.delay_s
        times = self._times.get(self._times.start, self._times.stop)
        if not len(times) or time_s < times[0] - 0.5 / plan.row_sfreq:
            return None
        before = max(0, int(np.searchsorted(times, time_s)) - 1)
        fraction = min(1.0, (time_s - times[before]) * plan.row_sfreq)
        row, last_of_step = self._times.start + before + fraction, plan.hop - 1
        return round((row - last_of_step) / plan.hop)

    def step_times(self, start: int, stop: int) -> Array:
        """Give the times that these steps of the feature show."""
        hop = self._plan.hop
        by_step = self._times.get(start * hop, stop * hop).reshape(-1, hop)
        return by_step[:, -1] - self._plan.delay_s

    def feature(
        self, filters: Filters, start: int, stop: int, feature: Feature | None = None
    ) -> Array:
        """Give a feature, by default the ranked one, of `filters` (n, n_channels) at these steps.

        It is (stop - start, n), and NaN where the signal is masked or no longer held.
        """
        feature = feature or self._plan.ranked
        values = feature.values(self.feature_rows(start, stop, feature, filters))
        values[:, empty_rows(filters)] = np.nan
        return values

    def known_feature(self, filters: Array, start: int, stop: int, feature: Feature) -> Array:
        """Give what is known by these steps. A narrow band comes late, so it is read earlier."""
        return self.feature(filters, start - feature.lag_steps, stop - feature.lag_steps, feature)

    def feature_rows(
        self, start: int, stop: int, feature: Feature, filters: Filters | None = None
    ) -> Array:
        """Give the rows that make up these steps of a feature; NaN where they are not held."""
        held = self._features[id(feature.sos)]
        return held.between(*feature.extent(start, stop), filters, self.threads)

    def good_since(self, step: int) -> Array:
        """Tell which channels have not been bad from this step on."""
        first_row = (step - self._plan.smooth) * self._plan.hop  # of that step's moving average
        return ~self.bad & (self._bad_until <= first_row)

    def stretches(self, start: int, most: int) -> Array:
        """Give the row numbers (n_stretches, n_rows) of usable stretches from row `start` on.

        Beyond `most` rows they are thinned, by a rule that keeps the same ones from call to call.
        """
        size = max(2, round(STRETCH_S * self._plan.row_sfreq))
        first = math.ceil(max(start, self._rows.start) / size)
        stretches = np.arange(first, self._rows.stop // size)
        lots = stretches * _GOLDEN % 1
        kept = stretches[lots * len(stretches) * size < most]
        rows = kept[:, None] * size + np.arange(size)
        return rows[self._usable.take(rows).all(axis=1)]

    def _store_wideband(self, data: Array, times: Array, quality: Quality) -> None:
        """Keep the usable packets end to end, if artifacts are labelled."""
        if not self._plan.labelled:
            return
        rows = self._wideband.filter(data[:, self._wideband_columns])
        if quality.usable:
            rows[~(np.abs(rows) < 1e30)] = 0.0  # nothing guards the EOG and the ECG
            self._wideband.store(rows, times, quality)
        else:
            self._wideband.reset(quality.restart)

    def _break(self, jump_s: float, resume_s: float) -> None:
        plan, notices = self._plan, self._notices
        if jump_s > 0:
            notices.gaps += 1
            notices.lost_samples += round(jump_s * plan.sfreq)
            notices.warn(f"{jump_s:.2f} s of signal are missing at {self.time_s:.1f} s.", "gap")
        elif jump_s < 0:
            notices.gaps += 1
            notices.warn(f"The clock jumped back {-jump_s:.2f} s at {self.time_s:.1f} s.", "clock")
        count = max(1, round(min(max(jump_s, 0.0), _GAP_FILL_S) * plan.row_sfreq))
        self._breaks.append((self._rows.stop, self._rows.stop + count))
        times = np.linspace(min(self.time_s, resume_s), resume_s, count, endpoint=False)
        for buffer in self._features.values():
            buffer.fill_gap(times)
        self._usable.append(np.zeros(count, bool))
        # The next packet is masked, which keeps the two sides apart in the other buffers.
        for buffer in (self._ranked, self._wideband, *self._others):
            buffer.reset()
        self.trains.interrupt()
        self._guard.settle()
        self._restarted = False

    def _channels_changed(self, was_bad: Array) -> None:
        bad = self._guard.bad
        for index in np.flatnonzero(was_bad != bad).tolist():
            if bad[index]:
                self._bad_since[index] = self._rows.stop
            else:
                self._bad_until[index] = self._rows.stop
                self._impute(index, self._bad_since.pop(index, 0), ~was_bad & ~bad)
            self._channel_notices.changed(index, self.time_s)

    def _impute(self, index: int, since: int, others: Array) -> None:
        """Fill a returning channel's past from its neighbours, so that fits can use those rows."""
        since = max(since, self._rows.start)
        numbers = self.stretches(0, _IMPUTE_ROWS).ravel()
        known = self._rows.take(numbers[numbers < since]).astype(np.float64)
        weights = np.full(others.sum(), np.nan)
        if len(known) < 10 * others.sum() or not others.any():
            # With nothing to learn from, the choice is between the old rows and the channel.
            self._usable.put(since, np.zeros(self._rows.stop - since, bool))
        else:
            spread = known[:, others].std(axis=0) + 1e-300
            weights = np.linalg.lstsq(known[:, others] / spread, known[:, index], rcond=1e-3)[0]
            weights /= spread
        self.n_rewrites += 1
        for held in self._features.values():
            ring = held.rows
            first = max(held.index(since), ring.start)
            past = ring.get(first, ring.stop).copy()
            past[:, index] = past[:, others] @ weights if others.any() else np.nan
            past[np.isnan(past[:, index])] = np.nan
            ring.put(first, past)
