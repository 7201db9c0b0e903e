"""The one engine behind live sessions, replays and the Python API."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from processors.closed_loop.phase_tracker import TrackerSetup
from processors.decoding.live_probabilities import DecoderSetup
from processors.decoding.saved_calibration import Calibration
from processors.errors import InputError
from processors.signal.control_signal import ControlChoice, ControlSetup
from processors.signal.gap_filling import GapFiller
from processors.signal.packet_timeline import PACKET_S, Packet
from processors.snapshot import Action, Sensors, Snapshot, State
from processors.streams import Array, StreamInfo
from streamer.engine.closed_loop.stage import LoopStage
from streamer.engine.decoding.decoder import Decoder
from streamer.engine.event_related_averages import Averager
from streamer.engine.fast_path_setup import (
    control_choice,
    control_setup,
    decoder_setup,
    tracker_setup,
)
from streamer.engine.notices import Notices
from streamer.engine.place.component_artifacts import cleared_components, doubted_components
from streamer.engine.place.stage import PlaceStage
from streamer.engine.ranking.ranker import Ranker
from streamer.engine.setup.channel_picks import corrected, not_mapped
from streamer.engine.setup.closed_loop import check_rules
from streamer.engine.setup.flicker import with_flicker
from streamer.engine.setup.planning import make_plan, sensors
from streamer.engine.setup.previous_session import (
    PreviousSession,
    decoded_classes,
    previous_components,
)
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.signal.input_checks import Checks
from streamer.engine.signal.raw_for_display import RawTap
from streamer.engine.signal.stimulus_bridging import Pulses
from streamer.engine.signal.stream_merging import StreamMerger
from streamer.engine.sites.stage import SiteStage
from streamer.engine.snapshot.builder import SnapshotBuilder
from streamer.engine.snapshot.decoder_and_loop import loops
from streamer.engine.sources.source_analysis import SourceAnalysis
from streamer.engine.sulcus_search import SulcusStage
from streamer.engine.targets.base import Target
from streamer.engine.targets.registry import TargetRegistry
from streamer.engine.targets.requested import WantedTargets, wanted_targets
from streamer.engine.targets.sample_losses import Losses
from streamer.engine.thread_pool import ThreadPool
from streamer.engine.unmixing.blink_cleaning import BlinkCleaner
from streamer.engine.unmixing.decomposer import Decomposer
from streamer.settings import REST, Settings

_MOST_ACTIONS = 1000


class Engine:
    """Turns samples and markers into snapshots, by their content alone: it reads no clock.

    `_take_packets` and `_update` are the pipeline. `labels` are a recording's event labels with
    their counts, or None if they are not yet known.

    Attributes
    ----------
    slowed : int
        How many times more rarely to refit. A live session raises it when it falls behind.
    is_watched : bool
        If not, only the last snapshot has the traces and the averages, which are only drawn.
    done : bool
        The duration or the stopping rule is reached; further samples are ignored.
    planned : deque of Action
        Each is carried out when the signal reaches its time, as in the session that logged it.
    """

    def __init__(
        self,
        streams: Sequence[StreamInfo],
        settings: Settings,
        labels: Mapping[str, int] | None = None,
    ) -> None:
        # The plan: all that follows from the streams, the settings and an earlier session.
        self.settings = settings
        self.notices = notices = Notices()
        self.streams = streams = corrected(streams, settings, notices.warn)
        folder = settings.decomposition.start_from
        previous = PreviousSession(Path(folder)) if folder else None
        settings = with_flicker(settings, streams[0], previous.flicker_hz if previous else {})
        classes = decoded_classes(settings.decoder, previous)
        wanted = wanted_targets(
            streams, settings.targets, labels, notices, classes=classes, previous=previous
        )
        self.plan = plan = make_plan(streams, settings, wanted.most)
        if left_out := not_mapped(streams, plan.picks, settings):
            notices.note(left_out)
        if n_vectors := len(plan.projections):
            notices.note(f"The recording's SSP vectors, {n_vectors} in all, are projected out.")
        layout = sensors(plan, settings.input.layout)
        start = previous_components(Path(folder), plan, wanted.names, notices) if folder else None
        calibration = previous.calibration(plan, classes) if previous else None
        selections = previous.selections(plan, notices) if previous else {}

        # The stages. Each reads only those that are made before it.
        self._threads = ThreadPool(len(plan.picks))
        self._make_signal_stages()
        self.decomposer = Decomposer(plan, settings.decomposition, self.signal, notices, start)
        self._ranker = Ranker(plan, settings.ranking, self.signal, self.decomposer, selections)
        self.decoder = self._make_decoder(classes, wanted, calibration)
        self.loop_stage = self._make_loop_stage(classes, wanted, previous)
        self._make_mapping_stages(layout)
        self._snapshots = self._make_snapshot_builder(layout)
        # The targets come last, since each is announced to the stages above as it is made.
        self._registry = self._make_registry(wanted)
        self.merger = StreamMerger(streams, self._registry.streams)

        # The session's progress.
        self._actions: deque[Action] = deque(maxlen=_MOST_ACTIONS)
        self.planned: deque[Action] = deque()
        self._raw_tap: RawTap | None = None
        self._packets_per_update = max(1, int(settings.ranking.update_s / PACKET_S))
        self._packets = self._updated_at = 0
        self.slowed = 1
        self.is_watched, self.done = True, False
        self._follow()

    def _make_signal_stages(self) -> None:
        """Make the stages from packets to clean buffers.

        Gaps, stimulus artifacts, checks, blinks.
        """
        plan, notices = self.plan, self.notices
        self.signal = Signal(plan, notices, self._threads)
        self._gap_filler = GapFiller(plan.sfreq, plan.picks)
        self._losses = Losses(plan, self.signal, self._gap_filler, notices)
        self._pulses = Pulses(plan, notices)
        self._checks = Checks(plan, notices)
        self._cleaner = None
        if self.settings.artifacts.remove_blinks:
            most = self.settings.decomposition.max_components
            self._cleaner = BlinkCleaner(plan, self.signal, notices, most)

    def _make_decoder(
        self, classes: Sequence[str], wanted: WantedTargets, calibration: Calibration | None
    ) -> Decoder | None:
        if not classes:
            return None
        return Decoder(
            self.plan,
            classes,
            rests=REST in classes and REST not in wanted.names,
            learns=self.settings.decoder.learn,
            previous=calibration,
            signal=self.signal,
            ranker=self._ranker,
            notices=self.notices,
        )

    def _make_loop_stage(
        self, classes: Sequence[str], wanted: WantedTargets, previous: PreviousSession | None
    ) -> LoopStage | None:
        """The stage that fits the closed loop's envelope and phase filters."""
        if not (loop := self.plan.loop):
            return None
        check_rules(loop, None if wanted.events is None else wanted.names, classes)
        return LoopStage(
            self.plan, loop, self.signal, self._ranker, previous.loops if previous else {}
        )

    def _make_mapping_stages(self, layout: Sensors) -> None:
        """Make the stages that tell where.

        Sites, place, sulcus, dipoles and event-related means.
        """
        plan, signal, ranker, notices = self.plan, self.signal, self._ranker, self.notices
        self._site_stage = site_stage = SiteStage(
            plan, layout, self.settings.sites, signal=signal, notices=notices, threads=self._threads
        )
        self._place_stage = PlaceStage(plan, layout, signal, ranker, site_stage)
        self._sulcus_stage = SulcusStage(
            plan, layout, signal=signal, ranker=ranker, site_stage=site_stage, notices=notices
        )
        self._source_analysis = SourceAnalysis(plan, self.settings.sources, signal, notices)
        self._averager = Averager(plan, signal.broadband, site_stage, self._threads)

    def _make_snapshot_builder(self, layout: Sensors) -> SnapshotBuilder:
        return SnapshotBuilder(
            self.plan,
            layout,
            signal=self.signal,
            ranker=self._ranker,
            site_stage=self._site_stage,
            place_stage=self._place_stage,
            sulcus_stage=self._sulcus_stage,
            pulses=self._pulses,
            source_analysis=self._source_analysis,
            averager=self._averager,
            notices=self.notices,
        )

    def _make_registry(self, wanted: WantedTargets) -> TargetRegistry:
        registry = TargetRegistry(
            wanted,
            self.streams,
            self.plan,
            self.settings.input,
            signal=self.signal,
            pulses=self._pulses,
            notices=self.notices,
            on_new=self._add,
        )
        registry.listeners.append(lambda _, stamp_s: self._checks.mark(stamp_s))
        return registry

    @property
    def settled(self) -> dict[str, bool]:
        """Whether each target has its answer, and needs no more events."""
        if self.decoder:  # a calibration needs every class until it is done
            return dict.fromkeys(self._ranker.by_target, self.decoder.passed_at_s is not None)
        # Cues go on until the map has a disc for each task.
        placed = self._place_stage.placed(with_site=bool(self.settings.cues.labels))
        settled = {name: self._sulcus_stage.is_settled(name, has) for name, has in placed.items()}
        return {name: self._site_stage.is_settled(name, has) for name, has in settled.items()}

    def push(
        self, data: Array, stamps_s: Array | None = None, stream: str | None = None
    ) -> list[Snapshot]:
        self.merger.push(data, stamps_s, stream)
        return self._take_packets(final=False)

    def mark(self, label: str | bytes | float, stamp_s: float, duration_s: float = 0.0) -> None:
        self._registry.mark(label, stamp_s, duration_s)

    def end_run(self) -> list[Snapshot]:
        """Work off what is held back. What is pushed next is another run, on a clock of its own."""
        self.merger.flush()
        snapshots = self._take_packets(final=True)
        if not self.done and self._packets:
            snapshots.append(self._update(final=True))
        self.merger.forget()
        self._pulses.end_run()
        self.signal.end_run()
        self._registry.end_run()
        return snapshots

    def act(self, action: Action) -> None:
        kind = action["action"]
        if kind in ("mark_bad", "mark_good"):
            self.signal.mark_channel(action.get("channel", ""), kind == "mark_bad")
            self._sulcus_stage.update(final=False)
        else:
            self._ranker.act(action)
        if kind == "new_block":
            self._registry.new_block()
            if self.decoder:
                self.decoder.new_block()
        elif self.decomposer.fit and kind in ("exclude", "include", "mark_bad"):
            self._place_stage.reconsider(self.decomposer.fit)
        self._follow()
        self._actions.append({**action, "time_s": round(self.signal.time_s, 3)})

    def snapshot(self, state: State = "live") -> Snapshot:
        found = self._snapshots.snapshot(
            self.decomposer.fit,
            self.decoder,
            state,
            self._actions,
            with_curves=self.is_watched or state == "ended",
        )
        if self.loop_stage:
            found["loop"] = loops(self.loop_stage, self.plan.channels)
        return found

    def open_raw_tap(self) -> RawTap:
        """Begin to keep all channels as they come, for a display."""
        self._raw_tap = RawTap(self.streams[0], self.plan.picks)
        self._registry.listeners.append(self._raw_tap.mark)
        self.signal.trains.listeners.append(self._raw_tap.mark_train)
        return self._raw_tap

    def control_setup(self) -> ControlSetup:
        return control_setup(self.plan, self.settings.control.output)

    def tracker_setup(self) -> TrackerSetup | None:
        return tracker_setup(self.plan, self.settings.control.output)

    def control_choice(self) -> ControlChoice:
        return control_choice(self.plan, self.signal, self._ranker)

    def decoder_setup(self) -> DecoderSetup | None:
        smooth_s = self.settings.decoder.smooth_s
        return decoder_setup(self.plan, self.decoder.classes, smooth_s) if self.decoder else None

    def _add(self, target: Target) -> None:
        """Start a target's results from nothing, in each stage that keeps any."""
        for stage in (
            self._ranker,
            self._site_stage,
            self._place_stage,
            self._sulcus_stage,
            self._source_analysis,
            self._averager,
        ):
            stage.add(target)

    def _follow(self, final: bool = False) -> None:
        if self.loop_stage:
            with self.notices.survived("Fitting envelope and phase", "They stay as they were."):
                self.loop_stage.update(self.slowed, final)

    def _take_packets(self, final: bool) -> list[Snapshot]:
        """Move packets from the inlets to the buffers, with an update whenever one is due."""
        snapshots = []
        for stream, packet in self.merger.ready(final):
            if self.done:
                continue
            self._registry.read(stream, packet)
            if stream == 0:
                if self.plan.inverted:
                    packet = packet.negated(self.plan.picks)
                if self._raw_tap:
                    self._raw_tap.append(packet)
                snapshots += self._bridge(self._gap_filler.take(packet))
        if final:
            snapshots += self._bridge(self._gap_filler.flush()) + self._store(self._pulses.flush())
        return snapshots

    def _bridge(self, packets: list[Packet]) -> list[Snapshot]:
        return [each for packet in packets for each in self._store(self._pulses.take(packet))]

    def _store(self, packets: list[Packet]) -> list[Snapshot]:
        snapshots = []
        for packet in packets:
            if self.done:
                break
            self._act_as_planned()
            self.signal.append(packet)
            if not self.signal.is_stimulated:
                self._checks.inspect(packet, self.merger.measured_sfreq)
            self._packets += 1
            self.done = 0 < self.settings.duration_s <= self.signal.time_s + 1e-6
            due = self._packets_per_update * (1 + self.slowed // 4)
            if self.done or self._packets - self._updated_at >= due:
                snapshots.append(self._update(final=self.done))
            self._act_as_planned()
        return snapshots

    def _act_as_planned(self) -> None:
        while self.planned and self.planned[0].get("time_s", 0) <= self.signal.time_s + 1e-3:
            try:
                self.act(self.planned.popleft())
            except InputError as error:
                self.notices.warn(str(error), "action")

    def _update_components(self) -> None:
        """Refit the ICA and re-rank. Safe to run beside the sites' update."""
        self.decomposer.update(self._registry.timed, self.slowed)
        self._ranker.update()

    def _update_places(self, final: bool) -> None:
        self._source_analysis.collect()
        if fit := self.decomposer.fit:
            self._place_stage.update(fit, final)
            self._source_analysis.update(
                fit, self._ranker, self.decomposer.memory_start, self.slowed, final
            )
        self._sulcus_stage.update(final)
        self._site_stage.rule_out(final)

    def _update_averages(self) -> None:
        with self.notices.survived("Averaging", "The time-frequency maps stay as they were."):
            self._averager.update(self.decomposer.fit, self._ranker)

    def _update(self, final: bool) -> Snapshot:
        """Update trials, components, sites, place, sulcus, decoder and loop; give a snapshot."""
        decomposer, ranker, slowed = self.decomposer, self._ranker, self.slowed
        self._updated_at = self._packets
        self._registry.update(final)
        self._losses.update(self._registry.timed)
        if self._cleaner:
            with self.notices.survived("Blink removal", "Blinks stay in the signal."):
                self._cleaner.update(decomposer.memory_start, slowed)
        self._threads.run(self._site_stage.update, self._update_components)
        if decomposer.fit:
            found = decomposer.fit, ranker, self._site_stage
            cleared = cleared_components(*found, decomposer.artifacts)
            decomposer.doubt(doubted_components(*found), cleared)
        fit = decomposer.fit
        self._averager.collect(~self.signal.bad, math.inf if final else self.signal.time_s)
        self._threads.run(partial(self._update_places, final), self._update_averages)
        if self.decoder:
            with self.notices.survived("Decoding", "The decoder stays as it was."):
                self.decoder.update(fit, self._registry.targets, slowed, final)
        self._follow(final)
        self._registry.warn_of_silence()
        settled = self.settled.values()
        self.done |= self.settings.stop_when_confirmed and bool(settled) and all(settled)
        return self.snapshot()
