"""The cues' process: its staging and then commands come on stdin, and messages leave on stdout."""

import json
import os
import pickle
import signal
import sys
import threading
import time
from collections import deque
from contextlib import AbstractContextManager, nullcontext
from typing import IO, Any, NoReturn

from wakepy import keep

from processors.errors import InputError
from sinks.child_process import take_stdin
from sinks.cues.presenter import CueOptions
from sinks.display.qt_startup import missing_library, open_application, tell_parent
from sinks.lsl_setup import CUES, load_pylsl, open_outlet

_LINGER_S = 0.5  # closing an outlet drops what its readers have yet to take


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if "--unseen" in sys.argv:
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    pipe = take_stdin()
    cue_options: CueOptions = pickle.load(pipe)
    try:
        fields = [{"label": "cue", "type": "Marker", "unit": ""}]
        outlet = open_outlet(
            CUES, "Markers", cue_options.source_id, fields, sfreq=0, channel_format="string"
        )
        application = open_application(_fail)
        from sinks.cues.window import CueWindow
    except InputError as error:
        _fail(str(error).rstrip("."))
    except ImportError as error:
        _fail(missing_library(error))

    def publish(label: str, stamp_s: float) -> None:
        outlet.push_sample([label], stamp_s)
        tell_parent("cue", [label, stamp_s])

    commands: deque[list[Any]] = deque()
    stage = CueWindow(
        cue_options, load_pylsl().local_clock, publish, outlet.have_consumers, commands
    )
    stage.said.connect(tell_parent)
    stage.open()
    tell_parent("ready", None)
    # Only now: on Windows, a thread that reads a pipe can hang the imports.
    receiver = threading.Thread(target=_receive, args=(pipe, commands), daemon=True)
    receiver.start()
    with kept_awake(application.platformName()):
        status = application.exec()
    if cue_options.in_session and stage.is_over:
        receiver.join()  # the session records the last response, and would miss the marker stream
    time.sleep(_LINGER_S)
    os._exit(status)  # the reading thread holds the pipe's lock, on which a usual exit aborts


def kept_awake(platform: str) -> AbstractContextManager[Any]:
    """A subject presses no key for minutes, which a screen saver takes for an empty room."""
    return nullcontext() if platform == "offscreen" else keep.presenting(on_fail="pass")


def _receive(pipe: IO[bytes], commands: deque[list[Any]]) -> None:
    """The pipe closes however the session ends, and takes this process along."""
    for line in pipe:
        commands.append(json.loads(line))
    time.sleep(_LINGER_S)
    os._exit(0)


def _fail(cause: str) -> NoReturn:
    tell_parent("failed", cause)
    os._exit(1)


if __name__ == "__main__":
    main()
