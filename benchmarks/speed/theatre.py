"""The windows of a mapping session: when cues are stamped, and how fast the raw view is drawn."""

import os
import sys
import time
from collections import deque
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest import mock

import numpy as np
import pylsl
from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtWidgets import QApplication

from benchmarks.sizes import few, sized
from benchmarks.speed.live import (
    NAME,
    SMALL_AMPLIFIER,
    finish,
    inlet_of,
    peer,
    recorded_whole,
    running,
)
from processors.cue_schedule import make_schedule
from sinks.cues import CueOptions
from sinks.cues.window import CueWindow
from sinks.lsl_setup import CUES, open_outlet
from sinks.session_folder.reader import read_history

_FRAME_MS = 1000 / 60
_FRAMES = "MISPECTRUM_FRAMES"


def cues() -> None:
    """The stamps as a reader gets them, against paint events as Qt delivers them."""
    application, painted_s = QApplication([]), list[float]()
    outlet = open_outlet(
        CUES, "Markers", NAME, [{"label": "cue"}], sfreq=0, channel_format="string"
    )
    # With one cue, a stalled process cannot skip the blank by which `Watcher` tells cues apart.
    inlet, labels, repeats = inlet_of(CUES), few(["hand", "foot"]), sized(100, 1)
    cue_options = CueOptions(make_schedule(labels, 0.1, (0.1, 0.2), repeats, 0), NAME)

    def publish(label: str, stamp_s: float) -> None:
        outlet.push_sample([label], stamp_s)

    stage = CueWindow(
        cue_options, pylsl.local_clock, publish, outlet.have_consumers, deque([["start"]])
    )

    class Watcher(QObject):
        was: str | None = None

        def eventFilter(self, watched: QObject, event: QEvent) -> bool:
            if event.type() == QEvent.Type.Paint:
                if stage.slide.label and not self.was:
                    painted_s.append(pylsl.local_clock())
                self.was = stage.slide.label
            return False

    stage.slide.installEventFilter(watcher := Watcher())
    stage.open()
    application.exec()
    stage.slide.removeEventFilter(watcher)
    late_ms = 1e3 * (np.array(inlet.pull_chunk(60.0, len(labels) * repeats)[1]) - painted_s)
    print(
        f"{len(late_ms)} cues at {stage.width()} by {stage.height()} pixels: stamped "
        f"{np.median(late_ms):.1f} ms into the paint event, {np.abs(late_ms).max():.1f} ms at "
        f"most; {np.mean(np.abs(late_ms) < _FRAME_MS):.1%} within a frame at 60 Hz"
    )


def _logged_s(log: Path) -> float:
    """Give the time from the first frame to the latest whose line is whole."""
    lines = log.read_text().split("\n")[:-1] if log.exists() else []
    return float(lines[-1]) - float(lines[0]) if lines else 0.0


def _has_signal(folder: Path) -> bool:
    return any(each["time_s"] > 0 for each in read_history(folder))


def raw() -> None:
    """Five minutes at 256 channels and 2 kHz, with the raw view enlarged beside the map."""
    _watch(256)


def contacts() -> None:
    """The same with 1,024 contacts."""
    _watch(1024)


def _watch(n_channels: int) -> None:
    with TemporaryDirectory() as name, peer(*sized((n_channels, 2000, 20), SMALL_AMPLIFIER)):
        folder, log = Path(name, "session"), Path(name, "frames")
        options = ["--stream", NAME, "--config", "motor-ecog", "--event", "move", "--out", folder]
        command = [sys.executable, "-m", __name__, "run", *options, "--duration", sized(300, 0)]
        with running(*command, env=os.environ | {_FRAMES: str(log)}) as session:
            finish(session, lambda: _logged_s(log) > 2 and _has_signal(folder))
        frames_s, history = np.loadtxt(log), read_history(folder)
        lag_s = float(log.with_suffix(".lag").read_text())
        recorded_whole(folder)
    gaps_ms, counts = (
        1e3 * np.diff(frames_s),
        np.bincount((frames_s - frames_s[0]).astype(int))[1:-1],
    )
    print(
        f"{1e3 / gaps_ms.mean():.1f} frames a second, {counts.min()} in the worst one; gaps: "
        f"p99 {np.quantile(gaps_ms, 0.99):.0f} ms, longest {gaps_ms.max():.0f} ms"
    )
    health = history[-1]["health"]
    print(f"{health['lost_samples']} samples lost to the analysis; it lagged {lag_s:.2f} s at most")
    print(*health["warnings"], sep="\n")


def _timed_display(parent: Any) -> int:
    from sinks.display import child_main
    from sinks.display.raw_signal_view import RawView

    paint = RawView.paintEvent
    with Path(os.environ[_FRAMES]).open("w", buffering=1) as log:

        def timed(view: Any, event: Any) -> None:
            paint(view, event)
            if not log.tell():
                QTimer.singleShot(0, lambda: view.window().controls.press("R"))
            print(time.monotonic(), file=log)

        with mock.patch.object(RawView, "paintEvent", timed):
            return child_main.main(parent)


def _timed_session() -> None:
    from streamer.commands import main
    from streamer.runtime.live_loop import _LiveLoop

    shed, lags_s = _LiveLoop._shed, [0.0]

    def noted(loop: Any, lag_s: float) -> None:
        """Every batch's lag. A snapshot has only that of the batch which completes it."""
        lags_s.append(lag_s)
        shed(loop, lag_s)

    try:
        with (
            mock.patch("sinks.display.sink._CHILD", "benchmarks.speed.theatre:_timed_display"),
            mock.patch.object(_LiveLoop, "_shed", noted),
        ):
            main()
    finally:
        Path(os.environ[_FRAMES]).with_suffix(".lag").write_text(str(max(lags_s)))


if __name__ == "__main__":
    _timed_session()
