"""The cues' process: shows the cues as the session commands, and publishes them on LSL."""

import os
import threading
import time
from collections import deque
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from wakepy import keep

from processors.errors import InputError
from sinks.child_process import Parent
from sinks.cues.child_handle import CueOptions
from sinks.display.qt_startup import missing_library, open_application
from sinks.lsl_setup import CUES, load_pylsl, open_outlet

_LINGER_S = 0.5  # closing an outlet drops what its readers have yet to take


def main(parent: Parent) -> int:
    cue_options: CueOptions = next(parent.messages)
    try:
        fields = [{"label": "cue", "type": "Marker", "unit": ""}]
        outlet = open_outlet(
            CUES, "Markers", cue_options.source_id, fields, sfreq=0, channel_format="string"
        )
        application = open_application(parent)
        from sinks.cues.window import CueWindow
    except InputError as error:
        parent.fail(str(error).rstrip("."))
    except ImportError as error:
        parent.fail(missing_library(error))

    def publish(label: str, stamp_s: float) -> None:
        outlet.push_sample([label], stamp_s)
        parent.tell("cue", [label, stamp_s])

    commands: deque[list[Any]] = deque()
    stage = CueWindow(
        cue_options, load_pylsl().local_clock, publish, outlet.have_consumers, commands
    )
    stage.said.connect(parent.tell)
    stage.open()
    parent.tell("ready")
    receiver = threading.Thread(target=_receive, args=(parent, commands), daemon=True)
    receiver.start()
    with kept_awake(application.platformName()):
        status = application.exec()
    if cue_options.in_session and stage.is_over:
        receiver.join()  # the session records the last response, and would miss the marker stream
    time.sleep(_LINGER_S)
    return status


def kept_awake(platform: str) -> AbstractContextManager[Any]:
    """A subject presses no key for minutes, which a screen saver takes for an empty room."""
    return nullcontext() if platform == "offscreen" else keep.presenting(on_fail="pass")


def _receive(parent: Parent, commands: deque[list[Any]]) -> None:
    """Queue the session's commands, and end this process when the session does."""
    for command in parent.messages:
        commands.append(command)
    time.sleep(_LINGER_S)
    os._exit(0)
