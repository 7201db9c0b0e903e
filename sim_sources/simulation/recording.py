"""A simulated recording, read chunk by chunk."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from processors.errors import InputError
from processors.streams import Array, Channel, Chunk, Marker, StreamInfo
from sim_sources.simulation.background import Background
from sim_sources.simulation.ground_truth import PlantedSource, Subject, samples_before
from sim_sources.simulation.hazards import Hazards
from sim_sources.simulation.randomness import BLOCK, block_times_s
from sim_sources.simulation.time_courses import Wave

_EMG = Channel("EMG", "emg", "uV")
EMG_BURST_UV = 100.0


class Simulation:
    """An `Input` that knows what is in it. Build one with `make_scene`.

    Attributes
    ----------
    name : str
        The scene.
    options : Options
    subject : Subject
        To plant further sources in.
    truth : tuple of PlantedSource
        The task's sources, then the artifacts.
    unrelated : tuple of PlantedSource
        Brain rhythms that ignore the task: the occipital alpha.
    hazards : Hazards or None
    """

    warnings: Sequence[str] = ()

    def __init__(
        self,
        name: str,
        subject: Subject,
        *,
        labels: Sequence[str],
        truth: Sequence[PlantedSource],
        unrelated: Sequence[PlantedSource],
        emg: Wave,
        duration_s: float,
        hazards: Hazards | None = None,
    ) -> None:
        self.name, self.options, self.duration_s = name, subject.options, duration_s
        self.subject, self.hazards = subject, hazards
        self.truth, self.unrelated = tuple(truth), tuple(unrelated)
        self._labels, self._train, self._emg = labels, subject.train, emg
        self._background = Background(
            subject.seed.child("background"), subject.placements, subject.sfreq, subject.options
        )
        main, brain = f"sim-{name}", subject.sensors.channels
        self.streams: tuple[StreamInfo, ...]
        if self.options.emg_sfreq is None:
            self.streams = (StreamInfo(main, subject.sfreq, (*brain, _EMG)),)
        else:
            emg_stream = StreamInfo("sim-emg", float(self.options.emg_sfreq), (_EMG,))
            self.streams = (StreamInfo(main, subject.sfreq, brain), emg_stream)

    @property
    def event_counts(self) -> dict[str, int]:
        """Markers by label; 0 for each label of an endless recording."""
        if not self.options.markers:
            return {}
        events = self.events(0.0, self.duration_s) if math.isfinite(self.duration_s) else []
        return {label: sum(event.label == label for event in events) for label in self._labels}

    def events(self, start_s: float, stop_s: float) -> list[Marker]:
        """Return the true events with start_s <= onset < stop_s, whether marked or not."""
        stop_s = min(stop_s, self.duration_s)
        if not math.isfinite(stop_s):
            raise InputError("An endless recording has endless events. Give a finite stop_s.")
        events = self._train.between(start_s, stop_s)
        return [
            Marker(self._labels[label], onset_s)
            for label, onset_s in zip(events.labels, events.onsets_s.tolist(), strict=True)
        ]

    def read(self, chunk_s: float = 0.25, start_s: float = 0.0) -> Iterator[Chunk | Marker]:
        """Yield everything from `start_s` on, in time order; values never depend on `chunk_s`."""
        if not 0 < chunk_s < math.inf:
            raise InputError(f"chunk_s is {chunk_s}. Give a finite time above 0.")
        makers = (self._main_block, self._emg_block)
        cursors = [
            _Cursor(info, make, start_s) for info, make in zip(self.streams, makers, strict=False)
        ]
        sfreq = self.streams[0].sfreq
        step = max(round(chunk_s * sfreq), 1)
        sent = samples_before(start_s, sfreq)
        while start_s < self.duration_s:
            sent += step
            stop_s = min(sent / sfreq, self.duration_s)
            if self.options.markers:
                yield from self.events(start_s, stop_s)
            for cursor in cursors:
                yield from cursor.until(stop_s)
            start_s = stop_s

    def _main_block(self, block: int) -> Array:
        sources = self.truth + self.unrelated
        courses = np.column_stack([source.wave(block) for source in sources])
        remix_at_s = math.inf if self.options.remix_at_s is None else self.options.remix_at_s
        shifted = block_times_s(block, self.streams[0].sfreq) >= remix_at_s
        field = np.empty((BLOCK, len(sources[0].topography)))
        for placement, rows in enumerate((~shifted, shifted)):
            if rows.any():
                mixing = np.array([(s.topography, s.topography_after)[placement] for s in sources])
                field[rows] = (self._background.brain(block, placement) + courses @ mixing)[rows]
        data = self._background.recorded(block, field)
        if self.hazards:
            times_s = block_times_s(block, self.streams[0].sfreq)
            recent = self.subject.movements.between(
                times_s[0] - self.hazards.reach_s, times_s[-1] + 1
            )
            self.hazards.add_to(data, times_s, recent.onsets_s.tolist())
        data = -data if self.options.inverted else data
        return data if len(self.streams) > 1 else np.hstack([data, self._emg_block(block)])

    def _emg_block(self, block: int) -> Array:
        return EMG_BURST_UV * self._emg(block)[:, None]


class _Cursor:
    """Cuts one stream's fixed blocks into chunks of any length."""

    def __init__(
        self, info: StreamInfo, make_block: Callable[[int], Array], start_s: float
    ) -> None:
        self._info, self._make_block = info, make_block
        self._sent = samples_before(start_s, info.sfreq)
        self._block = np.empty((0, 0))

    def until(self, stop_s: float) -> Iterator[Chunk]:
        start, stop = self._sent, samples_before(stop_s, self._info.sfreq)
        parts = []
        while self._sent < stop:
            block, offset = divmod(self._sent, BLOCK)
            if offset == 0 or not len(self._block):
                self._block = self._make_block(block)
            parts.append(self._block[offset : offset + stop - self._sent])
            self._sent += len(parts[-1])
        if parts:
            stamps_s = np.arange(start, stop) / self._info.sfreq
            yield Chunk(self._info.name, np.concatenate(parts), stamps_s)
