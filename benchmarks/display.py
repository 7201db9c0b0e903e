"""The display's frame rate and lag, while a 64-channel session runs in real time beside it.

    xvfb-run -s "-screen 0 1920x1080x24" python benchmarks/display.py --duration 600

A frame is one repaint of the scrolling traces. Lag runs from `publish` to the first frame after
that snapshot is drawn, across the real pipe to the real window's process.
"""

import argparse
import json
import sys
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import psutil

from benchmarks.sizes import parse, sized
from sinks.child_process import Parent
from sinks.display import DisplaySink

_LEAST_SNAPSHOTS = 5
_MOST_WARM_UP_S = 300.0


def timed_child(parent: Parent) -> int:
    """Run the display's process, and report the frames after each snapshot."""
    from PySide6.QtGui import QPaintEvent

    from sinks.display import child_main
    from sinks.display.component_board import Board
    from sinks.display.component_traces import TracePlot

    paint, draw = TracePlot.paintEvent, Board.draw
    frames_s: list[float] = []
    sent_s: list[float] = []

    def timed_draw(board: Any, snapshot: Any, curves: Any) -> None:
        draw(board, snapshot, curves)
        sent_s.append(snapshot["sent_s"])

    def timed_paint(plot: TracePlot, event: QPaintEvent) -> None:
        paint(plot, event)
        frames_s.append(time.time())
        if sent_s:
            parent.tell("problem", json.dumps([frames_s, frames_s[-1] - sent_s[-1]]))
            frames_s.clear()
            sent_s.clear()

    with (
        mock.patch.object(Board, "draw", timed_draw),
        mock.patch.object(TracePlot, "paintEvent", timed_paint),
    ):
        return child_main.main(parent)


def measure(duration_s: float, sink: DisplaySink) -> None:
    from sim_sources.simulation import make_scene
    from streamer.config import load_settings
    from streamer.engine.pipeline import Engine
    from streamer.session import feed

    length_s, n_components = _MOST_WARM_UP_S + duration_s, sized(64, 19)
    scene = make_scene("evoked", duration_s=length_s, n_channels=n_components, strength=3)
    # An average reference would cost one of the components.
    settings = load_settings("evoked", {"filter.reference": "none"})
    frames_s: list[float] = []
    lags_s: list[float] = []
    start_s: tuple[float, float] | None = None  # by the wall clock, and in the signal
    memory_mb = []
    for snapshot in feed(Engine(scene.streams, settings, scene.event_counts), scene):
        # The count of components grows with the data, so the start is fed at once.
        if start_s is None and len(snapshot["components"]) < n_components:
            continue
        start_s = start_s or (time.time(), snapshot["time_s"])
        elapsed_s = snapshot["time_s"] - start_s[1]
        if elapsed_s > duration_s and len(lags_s) >= _LEAST_SNAPSHOTS:
            break
        time.sleep(max(0.0, start_s[0] + elapsed_s - time.time()))
        stamped: Any = {**snapshot, "sent_s": time.time()}
        sink.publish(stamped)
        for message in sink.problems():
            if not message.startswith("["):
                sys.exit(message)
            frames, lag_s = json.loads(message)
            # The frames before the first snapshot are those of an empty window.
            frames_s += frames if lags_s else []
            lags_s.append(lag_s)
        memory_mb.append(psutil.Process(sink.pid).memory_info().rss / 1e6)
    if len(lags_s) < _LEAST_SNAPSHOTS:
        sys.exit(f"Too few snapshots with {n_components} components. Give a longer --duration.")
    gaps_ms, lags_ms = 1000 * np.diff(frames_s), 1000 * np.array(lags_s[1:])
    tenth = max(3, len(lags_ms) // 10)
    print(f"{len(snapshot['components'])} components, {duration_s:g} s, {len(lags_s)} snapshots")
    print(f"frames a second: {1000 / gaps_ms.mean():.1f}")
    print(f"frame gap: median {np.median(gaps_ms):.0f} ms, p99 {np.quantile(gaps_ms, 0.99):.0f} ms")
    print(
        f"lag: median {np.median(lags_ms[:tenth]):.0f} ms over the first {tenth} snapshots, "
        f"{np.median(lags_ms[-tenth:]):.0f} ms over the last; longest {lags_ms.max():.0f} ms"
    )
    print(
        f"the display's memory: {memory_mb[tenth]:.0f} MB early, {memory_mb[-1]:.0f} MB at the end"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=float, default=600.0, help="seconds")
    arguments = parse(parser)
    with tempfile.TemporaryDirectory() as folder:
        with mock.patch("sinks.display.sink._CHILD", "benchmarks.display:timed_child"):
            sink = DisplaySink("benchmark", Path(folder))
        try:
            measure(sized(arguments.duration, 0.0), sink)
        finally:
            sink.close()


if __name__ == "__main__":
    main()
