"""`mispectrum start`: the window from which a session is set up and begun."""

import threading

from processors.errors import InputError
from sinks.display.qt_startup import why_no_window


def start(local: bool, stop: threading.Event) -> None:
    if cause := why_no_window():
        raise InputError(
            f"{cause}. Without a desktop, use `mispectrum check` and `mispectrum run`."
        )
    from PySide6.QtWidgets import QApplication

    from streamer.start_window.window import StartWindow

    application = QApplication(["mispectrum"])
    window = StartWindow(local, stop)
    window.closed.connect(application.quit)
    window.show()
    application.exec()
