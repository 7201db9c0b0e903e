"""The display's process: shows the session's snapshots, and sends back what the user does."""

import os
import threading
from functools import partial

from sinks.child_process import Parent
from sinks.display.qt_startup import missing_library, open_application
from sinks.display.snapshot_mailbox import Mailbox

_NICENESS = 5


def main(parent: Parent) -> int:
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    title, picture_dir = next(parent.messages)
    application, mailbox = open_application(parent), Mailbox()
    try:
        from sinks.display.window import Window
    except ImportError as error:
        parent.fail(missing_library(error))
    threading.Thread(target=_receive, args=(parent, mailbox), daemon=True).start()
    act = partial(parent.tell, "action")
    window = Window(title, mailbox.take, picture_dir, act, sweeps=mailbox.sweeps)
    window.pressed.connect(lambda: parent.tell("press"))
    window.views.edited.connect(lambda edit: parent.tell("edit", edit))
    window.failed.connect(lambda text: parent.tell("problem", text))
    window.show()
    return application.exec()


def _receive(parent: Parent, mailbox: Mailbox) -> None:
    """Fill the mailbox, and end this process when the session does."""
    try:
        for delivery, sweeps in parent.messages:
            for sweep in sweeps:
                mailbox.add(sweep)
            if delivery:
                mailbox.put(*delivery)
    except Exception as error:
        parent.fail(f"The display cannot read a snapshot ({error!r})")
    os._exit(0)
