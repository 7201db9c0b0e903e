"""`mispectrum replay`: the engine on recordings."""

import math
import threading
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from processors.errors import InputError
from processors.snapshot import Action
from processors.streams import Chunk, Input, Marker
from sim_sources.files.joined_runs import align_runs
from sim_sources.files.reader_choice import distinct_recordings
from sinks.fast_outputs import FastOutputs, FastOutputSetup
from sinks.lsl_setup import load_pylsl
from sinks.session_folder.reader import read_recordings, read_summary
from sinks.session_folder.writer import RECORDING, check_free, write_replayed
from streamer.case.next_run import TYPING, NextRun
from streamer.case.replay_check import check_joinable
from streamer.command_options import SessionOptions
from streamer.engine.pipeline import Engine
from streamer.engine.targets.requested import with_longest_window
from streamer.engine.thread_pool import read_ahead
from streamer.recordings.opening import open_input, with_folder_config
from streamer.runtime.fast_path_control import choices_of, fast_output_setup
from streamer.runtime.session_inputs import keep_recordings
from streamer.runtime.session_outputs import Outputs

_SHORTEST_S = 5.0


def replay(
    paths: Sequence[Path],
    options: SessionOptions,
    speed: float | None,
    stop: threading.Event,
    quiet: bool = False,
) -> None:
    check_free(options.out)
    check_joinable(paths, options)
    given, paths = paths, distinct_recordings(paths)
    actions: list[Action] = []
    if (paths[0] / RECORDING).is_file() and options.config is None:
        options = with_folder_config(paths[0], options)
        paths = paths if paths[1:] else [*paths, *read_recordings(paths[0])[1:]]
        if (paths[0] / "summary.json").is_file():
            actions.extend(read_summary(paths[0])["actions"])
    opening = options.settings()
    if opening.input.events_file and len(paths) > 1:
        raise InputError("input.events_file holds the events of one run. Replay one file with it.")
    case_run = None
    if options.case:
        # What the case says of the channels bears on how they are read, so their names come first.
        untyped = opening.input.model_copy(update={key: {} for key in TYPING})
        plain = open_input(paths[0], opening.model_copy(update={"input": untyped}))
        case_run = NextRun(options.case, options, paths[0], plain.files)
        opening = case_run.settings_for(opening, plain.streams)
    sources = [open_input(path, opening, opening.named_labels) for path in paths]
    align_runs(sources, [path.name for path in paths])
    _check_length(paths, sources)
    labels = sum((Counter(source.event_counts) for source in sources), Counter[str]())
    settings = options.settings(labels).model_copy(update={"input": opening.input})
    if (paths[0] / RECORDING).is_file() and not options.event:
        # A live session may name labels that never came.
        labels.update({label: 0 for group in settings.targets.events.values() for label in group})
    if not options.window:
        settings = with_longest_window(settings, (m for each in sources for m in each.markers))
    engine = Engine(sources[0].streams, settings, dict(sorted(labels.items())))
    engine.planned += actions
    if len(given) > len(paths):
        engine.notices.note(f"The {len(given)} files hold {len(paths)} run(s), each read once.")
    for source in sources:
        for warning in source.warnings:
            engine.notices.warn(warning)
    total_s = min(sum(source.duration_s for source in sources), settings.duration_s or math.inf)
    speed = speed or (math.inf if options.headless else 1.0)
    engine.is_watched = not options.headless or math.isfinite(speed)
    # A file's own stamps mean nothing to an LSL client, so the replay begins now.
    start_s = load_pylsl().local_clock() if options.outlet else 0.0
    steering = fast_output_setup(engine, options)
    steering = steering and replace(steering, feeds_back=False)
    engine.merger.copies = steering is not None  # a file's chunks are otherwise the engine's alone
    title = f"Replay of {', '.join(path.name for path in paths)}"
    with Outputs(
        engine,
        options,
        title,
        lambda t: start_s + t,
        total_s=total_s,
        quiet=quiet,
        replayed=paths[0],
        case_run=case_run,
    ) as outputs:
        with engine.notices.survived("Noting the files", "`export` will need --recording."):
            write_replayed(paths, outputs.folder)
            keep_recordings(sources, outputs.folder)
        feeder = _Feeder(engine, outputs, steering, start_s)
        for source in sources:
            if not engine.done and not stop.is_set():
                feeder.run(source, speed, stop)
    outputs.keep_window(stop)


def _check_length(paths: Sequence[Path], sources: Sequence[Input]) -> None:
    if (total_s := sum(source.duration_s for source in sources)) < _SHORTEST_S:
        raise InputError(
            f"{paths[0].name} is too short: it holds {total_s:.1f} s of signal, and a ranking "
            f"needs at least {_SHORTEST_S:g} s. Replay a longer recording."
        )


class _Feeder:
    """Feeds runs at a set speed."""

    def __init__(
        self, engine: Engine, outputs: Outputs, steering: FastOutputSetup | None, start_s: float
    ) -> None:
        self._engine, self._outputs, self._start_s = engine, outputs, start_s
        self._control = steering and FastOutputs(steering, engine.notices.warn)
        self._choose()

    def run(self, source: Input, speed: float, stop: threading.Event) -> None:
        engine, outputs = self._engine, self._outputs
        began_s, sent_s, shift_s = time.monotonic(), 0.0, None
        items = source.read(0.04 if self._control and speed < 10 else 0.25)
        for item in read_ahead(items, len(engine.plan.picks)):
            if isinstance(item, Marker):
                engine.mark(item.label, item.stamp_s, item.duration_s)
                continue
            if item.stream == engine.streams[0].name and len(item.data):
                sent_s += len(item.data) / engine.plan.sfreq
                stop.wait(max(0.0, began_s + sent_s / speed - time.monotonic()))
                if shift_s is None:
                    shift_s = self._start_s + engine.signal.time_s - item.stamps_s[0]
                if self._control:
                    self._steer(self._control, item, shift_s)
            self._push(item)
            if engine.done or stop.is_set():
                break
        outputs.publish(engine.end_run())
        if self._control:
            self._control.idle(math.inf, self._start_s + engine.signal.time_s)

    def _steer(self, control: FastOutputs, chunk: Chunk, shift_s: float) -> None:
        control.push(chunk.data, chunk.stamps_s + shift_s)
        while control.fired and (loop_stage := self._engine.loop_stage):
            fired = control.fired.popleft()
            loop_stage.fire(Marker(fired.label, fired.stamp_s - shift_s))

    def _push(self, chunk: Chunk) -> None:
        engine = self._engine
        changed = self._outputs.publish(engine.push(chunk.data, chunk.stamps_s, chunk.stream))
        if changed:
            self._choose()

    def _choose(self) -> None:
        if self._control:
            for choice in choices_of(self._engine):
                self._control.choose(choice)
