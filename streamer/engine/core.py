"""The one engine behind live sessions, replays and the Python API."""

import math
from collections import deque
from collections.abc import Mapping, Sequence

from processors.errors import InputError, choices
from processors.snapshot import FORMAT, Action, Health, Snapshot, State
from processors.streams import Array, StreamInfo
from processors.timeline import BLOCK_S, Block
from processors.triggers import TriggerDecoder, marker_text
from streamer.engine.analysis import Analysis
from streamer.engine.channels import corrected, locate
from streamer.engine.checks import Checks
from streamer.engine.describe import Describer
from streamer.engine.detail import detail, sensors
from streamer.engine.intake import Intake
from streamer.engine.notices import Notices
from streamer.engine.plan import FEW_LABELS, make_plan
from streamer.engine.references import Reference
from streamer.engine.resume import earlier_components
from streamer.engine.routing import Router, resolve_events
from streamer.engine.signal import Signal
from streamer.engine.sources import Sources
from streamer.engine.targets import ContinuousTarget, EventTarget
from streamer.settings import Settings

_MOST_ACTIONS = 1000


class Engine:
    """Turns samples and markers into snapshots, by their content alone: it reads no clock.

    `labels` are a recording's event labels with their counts, or None if they are not yet known.

    Attributes
    ----------
    slowed : int
        How many times more rarely to refit. A live session raises it when it falls behind.
    done : bool
        The duration or the stopping rule is reached; further samples are ignored.
    """

    def __init__(
        self,
        streams: Sequence[StreamInfo],
        settings: Settings,
        labels: Mapping[str, int] | None = None,
    ) -> None:
        self.streams = streams = corrected(streams, settings.input)
        self.notices = notices = Notices()
        targets = settings.targets
        events = resolve_events(targets, labels)
        self._router, self._labels_unknown = Router(events, notices), labels is None
        self._references: list[tuple[int, Reference, str | None]] = []
        names = list(events or ())
        for channel, onsets in [(c, False) for c in targets.references] + [
            (c, True) for c in targets.onsets
        ]:
            number, column = locate(streams, channel)
            reference = Reference(streams[number], column, settings.filter.mains_hz, onsets)
            names.append(f"{channel} onsets" if onsets else channel)
            self._references.append((number, reference, names[-1] if onsets else None))
        if events is not None and not names:
            notices.warn(
                "There are no events, so the components are not ranked. Name an EMG or force "
                "channel with --reference, or a table with --set input.events_file=FILE."
            )
        if twice := {name for name in names if names.count(name) > 1}:
            raise InputError(f"Two targets are named {choices(twice)}. Give each its own name.")
        self.plan = plan = make_plan(
            streams, settings, FEW_LABELS if events is None else len(names)
        )
        self._sensors, self._checks = sensors(plan), Checks(plan, notices)
        self.signal = Signal(plan, notices)
        start = (
            earlier_components(plan, names, notices) if settings.decomposition.start_from else None
        )
        self.analysis = Analysis(plan, self.signal, notices, start)
        self._sources = Sources(self.analysis, notices)
        self._describer = Describer(self.analysis, self._sources)
        self._events: dict[str, EventTarget] = {}
        for name in events or ():
            self._event_target(name)
        for (_, reference, onsets_of), name in zip(
            self._references, names[len(self._events) :], strict=True
        ):
            if onsets_of:
                self._event_target(name)
            else:
                self.analysis.add_target(
                    ContinuousTarget(reference, name, plan, self.signal, notices)
                )
        mask, idle = settings.input.trigger_mask, settings.input.trigger_idle
        self._triggers = [
            (number, column, TriggerDecoder(mask, idle))
            for number, info in enumerate(streams)
            for column, channel in enumerate(info.channels)
            if channel.type == "stim"
        ]
        self.intake = Intake(streams, [each[0] for each in (*self._references, *self._triggers)])
        self._actions: deque[Action] = deque(maxlen=_MOST_ACTIONS)
        self._blocks_per_update = max(1, int(settings.ranking.update_s / BLOCK_S))
        self._blocks = self._updated_at = 0
        self._heard: set[str] = set()
        self.slowed = 1
        self.done = False

    def push(
        self, data: Array, stamps_s: Array | None = None, stream: str | None = None
    ) -> list[Snapshot]:
        self.intake.push(data, stamps_s, stream)
        return self._work(final=False)

    def mark(self, label: str | bytes | float, stamp_s: float) -> None:
        if not math.isfinite(stamp_s):
            self.notices.warn("Markers without a valid time stamp are not ranked.")
            return
        self._route(marker_text(label), stamp_s + self.plan.settings.input.marker_offset_s)

    def end_run(self) -> list[Snapshot]:
        """Work off what is held back. What is pushed next is another run, on a clock of its own."""
        self.intake.flush()
        snapshots = self._work(final=True)
        if not self.done and self._blocks:
            snapshots.append(self._update(final=True))
        self.intake.forget()
        self.signal.restart()
        for target in self._events.values():
            target.end_run()
        return snapshots

    def act(self, action: Action) -> None:
        analysis, kind, id_ = self.analysis, action["action"], action["id"]
        present = [id_ for id_ in analysis.ids.tolist() if id_ >= 0]
        if kind in ("pin", "exclude") and id_ not in present:
            raise InputError(
                f"There is no component {id_} to {kind}. The ids are {sorted(present)}."
            )
        if kind in ("pin", "unpin"):
            if (name := action["target"]) not in analysis.verdicts:
                raise InputError(
                    f"There is no target {name!r}. Choose from {choices(analysis.verdicts)}."
                )
            analysis.verdicts[name].pinned = id_ if kind == "pin" else None
        elif kind == "new_block":
            analysis.new_block()
        elif kind == "include":
            analysis.excluded -= {id_}
        elif id_ is not None:
            analysis.excluded.add(id_)
            for verdict in analysis.verdicts.values():
                verdict.pinned = None if verdict.pinned == id_ else verdict.pinned
        analysis.select()
        self._actions.append({**action, "time_s": round(self.signal.time_s, 3)})

    def snapshot(self, state: State = "live") -> Snapshot:
        analysis, notices, channels = self.analysis, self.notices, self.plan.channels
        return Snapshot(
            format=FORMAT,
            time_s=round(self.signal.time_s, 3),
            channels=[channel.name for channel in channels],
            components=self._describer.components(),
            rankings={name: self._describer.ranking(v) for name, v in analysis.verdicts.items()},
            health=Health(
                state=state,
                lag_s=0.0,
                gaps=notices.gaps,
                lost_samples=notices.lost_samples,
                masked_s=round(notices.masked_s, 2),
                dropped_events=notices.dropped_events,
                late_markers=notices.late_markers,
                bad_channels=[channels[index].name for index in sorted(self.signal.guard.reasons)],
                warnings=notices.warnings,
            ),
            excluded=sorted(analysis.excluded),
            actions=list(self._actions),
            detail=detail(analysis, self._sources, self._sensors),
        )

    def _event_target(self, name: str) -> EventTarget:
        if name not in self._events:
            self._events[name] = EventTarget(name, self.plan, self.signal, self.notices)
            self.analysis.add_target(self._events[name])
        return self._events[name]

    def _route(self, label: str, stamp_s: float) -> None:
        for name in self._router.route(label):
            self._event_target(name).add(stamp_s)

    def _work(self, final: bool) -> list[Snapshot]:
        snapshots = []
        for number, block in self.intake.ready(final):
            if self.done:
                continue
            self._read_events(number, block)
            if number == 0:
                self._checks.inspect(block, self.intake.timelines[0].measured_sfreq)
                self.signal.append(block)
                self._blocks += 1
                duration_s = self.plan.settings.duration_s
                self.done = 0 < duration_s <= self.signal.time_s + 1e-6
                due = self._blocks_per_update * (1 + self.slowed // 4)
                if self.done or self._blocks - self._updated_at >= due:
                    snapshots.append(self._update(final=self.done))
        return snapshots

    def _read_events(self, number: int, block: Block) -> None:
        for stream, column, decoder in self._triggers:
            if stream == number:
                for marker in decoder.feed(block.data[:, column], block.stamps_s):
                    self._route(marker.label, marker.stamp_s)
        for stream, reference, onsets_of in self._references:
            if stream == number:
                for stamp_s in reference.append(block):
                    self._events[onsets_of or ""].add(stamp_s)

    def _update(self, final: bool) -> Snapshot:
        analysis = self.analysis
        self._updated_at = self._blocks
        analysis.update(self.slowed, final)
        self._sources.update(self.slowed, final)
        self._heard.update(name for name, target in self._events.items() if target.total)
        silent = [name for name in self._events if name not in self._heard]
        if self._labels_unknown:
            self._router.warn_of_silence(silent, self.signal.time_s)
        if self.plan.settings.stop_when_confirmed and analysis.verdicts:
            self.done |= all(v.is_settled(analysis.ids) for v in analysis.verdicts.values())
        return self.snapshot()
