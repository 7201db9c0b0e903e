"""The display alone and read-only, in the calling process."""

import signal
import sys
import threading
from collections.abc import Callable
from pathlib import Path

from processors.errors import InputError
from processors.snapshot import Snapshot
from sinks.display.qt_startup import why_no_window
from sinks.display.snapshot_mailbox import Delivery
from sinks.drawing.evidence_curves import EvidenceSample

_MOST_AT_ONCE = 20


def view(next_snapshot: Callable[[], Snapshot | None], title: str) -> None:
    """Show snapshots until the window is closed or Ctrl-C is pressed.

    `next_snapshot` must not block, and gives None while there is nothing new. Pictures are saved
    in the working folder.
    """
    widgets = sys.modules.get("PySide6.QtWidgets")
    running = widgets is not None and widgets.QApplication.instance() is not None
    if not running and (cause := why_no_window()):
        raise InputError(f"{cause}. The viewer needs a desktop, or `ssh -X`.")
    from PySide6.QtCore import QEventLoop
    from PySide6.QtWidgets import QApplication

    from sinks.display.window import Window

    application = QApplication.instance() or QApplication(["mispectrum"])
    window = Window(title, lambda: _collect(next_snapshot), Path.cwd(), None)
    loop = QEventLoop(application)
    window.closed.connect(loop.quit)
    on_main = threading.current_thread() is threading.main_thread()
    previous = signal.signal(signal.SIGINT, lambda *_: loop.quit()) if on_main else None
    try:
        window.show()
        loop.exec()
    finally:
        window.close()
        if previous is not None:
            signal.signal(signal.SIGINT, previous)


def _collect(next_snapshot: Callable[[], Snapshot | None]) -> Delivery | None:
    from sinks.display.snapshot_validation import validate  # a session's display needs no pydantic

    newest, samples = None, []
    for _ in range(_MOST_AT_ONCE):
        if (snapshot := next_snapshot()) is None:
            break
        validate(snapshot)
        newest = snapshot
        samples.append(EvidenceSample.of(snapshot))
    return None if newest is None else (newest, samples)
