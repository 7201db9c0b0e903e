"""Starts the display's process, and finds out why a window cannot open."""

import ctypes
import importlib.util
import json
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

if TYPE_CHECKING:
    from PySide6.QtWidgets import QApplication

_PREFIX = b"mispectrum-display "  # sets our lines apart from whatever Qt prints


def start_child(
    *arguments: str, module: str = "sinks.display.child_main", **variables: str
) -> "subprocess.Popen[bytes]":
    # The child must find the packages that this process found, and none in the working folder.
    paths = os.pathsep.join([path for path in sys.path if path] + [str(Path(__file__).parents[2])])
    return subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env={**os.environ, **variables, "PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
        # A group of its own keeps the terminal's Ctrl-C away, even while it starts.
        process_group=0 if os.name == "posix" else None,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def tell_parent(kind: str, content: object) -> None:
    os.write(1, b"\n" + _PREFIX + json.dumps([kind, content]).encode() + b"\n")


def parse(line: bytes) -> tuple[str, Any]:
    """Give the kind and content of a child's line; "output" for one that is no message."""
    if line.startswith(_PREFIX) and line.endswith(b"\n"):
        kind, content = json.loads(line[len(_PREFIX) :])
        return kind, content
    return "output", line.decode(errors="replace").strip()


def missing_screen() -> str | None:
    named = any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    if sys.platform.startswith("linux") and not named:
        return "No screen: neither DISPLAY nor WAYLAND_DISPLAY is set"
    return None


def why_no_window() -> str | None:
    """Try in another process, since Qt aborts one in which it cannot start."""
    if cause := missing_screen():
        return cause
    with start_child("--probe") as process:
        output = process.communicate()[0]
    if process.returncode == 0:
        return None
    messages = dict(map(parse, output.splitlines(keepends=True)))
    return str(messages.get("failed", f"Qt cannot start (status {process.returncode})"))


def missing_library(error: Exception) -> str:
    return f"Qt cannot be loaded ({error}). Install what is missing to get a window"


def open_application(fail: Callable[[str], NoReturn]) -> "QApplication":
    """Start Qt, which aborts a process where it cannot: `fail` is told why, and must exit."""
    from PySide6.QtCore import QtMsgType, qInstallMessageHandler
    from PySide6.QtWidgets import QApplication

    def on_message(kind: QtMsgType, _context: object, text: str) -> None:
        if kind == QtMsgType.QtFatalMsg:
            fail(why_qt_failed(text.partition("\n")[0]))

    qInstallMessageHandler(on_message)
    application = QApplication(["mispectrum"])
    qInstallMessageHandler(None)
    return application


def why_qt_failed(qt_says: str) -> str:
    """Qt blames libxcb-cursor0 whatever went wrong, so ask the system's loader."""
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
