"""Starts Qt, and finds out why a window cannot open."""

import ctypes
import importlib.util
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from sinks.child_process import ChildProcess, Parent, running

if TYPE_CHECKING:
    from PySide6.QtWidgets import QApplication


def missing_screen() -> str | None:
    named = any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    if sys.platform.startswith("linux") and not named:
        return "No screen: neither DISPLAY nor WAYLAND_DISPLAY is set"
    return None


def why_no_window() -> str | None:
    """Give the reason why Qt cannot start, if any. It is tried in a child, which Qt may abort."""
    if cause := missing_screen():
        return cause
    messages: list[tuple[str, str]] = []
    probe = running("sinks.display.qt_startup:probe")
    child = ChildProcess(probe, on_message=messages.append, on_line=lambda _: None)
    child.wait()
    if not child.status:
        return None
    return dict(messages).get("failed", f"Qt cannot start (status {child.status})")


def probe(parent: Parent) -> None:
    open_application(parent)


def missing_library(error: Exception) -> str:
    return f"Qt cannot be loaded ({error}). Install what is missing to get a window"


def open_application(parent: Parent) -> "QApplication":
    """Start Qt in a child process. Where that fails, tell the parent why, and exit."""
    try:
        from PySide6.QtCore import QtMsgType, qInstallMessageHandler
        from PySide6.QtWidgets import QApplication
    except ImportError as error:
        parent.fail(missing_library(error))

    def on_message(kind: QtMsgType, _context: object, text: str) -> None:
        if kind == QtMsgType.QtFatalMsg:
            parent.fail(why_qt_failed(text.partition("\n")[0]))

    qInstallMessageHandler(on_message)
    application = QApplication(["mispectrum"])
    qInstallMessageHandler(None)
    return application


def why_qt_failed(qt_says: str) -> str:
    """Find the cause by the system's loader, since Qt blames libxcb-cursor0 for everything."""
    platform = os.environ.get("QT_QPA_PLATFORM") or (
        "xcb" if os.environ.get("DISPLAY") else "wayland"
    )
    spec = importlib.util.find_spec("PySide6")
    if sys.platform.startswith("linux") and spec and spec.origin:
        plugin = Path(spec.origin).parent / "Qt" / "plugins" / "platforms" / f"libq{platform}.so"
        if plugin.is_file():
            try:
                ctypes.CDLL(str(plugin))
            except OSError as error:
                return missing_library(error)
            variable = "DISPLAY" if platform == "xcb" else "WAYLAND_DISPLAY"
            return f"No screen: {variable}={os.environ.get(variable, '')} does not answer"
    return f"No screen: Qt cannot start ({qt_says})"
