"""The display's process: pickled snapshots come on stdin, and messages leave on stdout.

With --probe it only finds out whether a window can open, since Qt aborts a process where none can.
"""

import os
import pickle
import signal
import sys
import threading
from functools import partial
from pathlib import Path
from typing import IO, NoReturn

from sinks.child_process import take_stdin
from sinks.display.qt_startup import missing_library, open_application, tell_parent
from sinks.display.snapshot_mailbox import Mailbox

_NICENESS = 5


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    probing, mailbox = "--probe" in sys.argv, Mailbox()
    if not probing:
        pipe = take_stdin()
        title, picture_dir = pickle.load(pipe)
    try:
        application = open_application(_fail)
        if probing:
            return
        from sinks.display.window import Window
    except ImportError as error:
        _fail(missing_library(error))
    # Not before NumPy is loaded, which on Windows can wait for a pending read.
    threading.Thread(target=_receive, args=(pipe, mailbox), daemon=True).start()
    act = partial(tell_parent, "action")
    window = Window(title, mailbox.take, Path(picture_dir), act, sweeps=mailbox.sweeps)
    window.pressed.connect(lambda: tell_parent("press", None))
    window.views.edited.connect(lambda edit: tell_parent("edit", edit))
    window.failed.connect(lambda text: tell_parent("problem", text))
    window.show()
    # The reading thread holds the pipe's lock, on which an ordinary exit would abort.
    os._exit(application.exec())


def _receive(pipe: IO[bytes], mailbox: Mailbox) -> None:
    """The pipe closes however the session ends, even by SIGKILL, and takes this process along."""
    try:
        while True:
            delivery, sweeps = pickle.load(pipe)
            for sweep in sweeps:
                mailbox.add(sweep)
            if delivery:
                mailbox.put(*delivery)
    except (EOFError, pickle.UnpicklingError):
        os._exit(0)
    except Exception as error:
        _fail(f"The display cannot read a snapshot ({error!r})")


def _fail(cause: str) -> NoReturn:
    tell_parent("failed", cause)
    os._exit(1)


if __name__ == "__main__":
    main()
