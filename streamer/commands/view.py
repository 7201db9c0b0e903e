"""`mispectrum view`: the display alone, on the rankings outlet of a session elsewhere."""

import json
import threading
import time
from collections import deque

from processors.errors import InputError, choices
from processors.snapshot import Snapshot
from sinks.display import view as show
from sinks.lsl_setup import RANKINGS
from streamer.acquisition.inlet import Inlet
from streamer.acquisition.lsl_discovery import Browser, Seen

_WAIT_S, _SETTLE_S = 20.0, 1.0


def view(session: str | None) -> None:
    browser = Browser()
    seen = _find(browser, session)
    inlet = Inlet(seen, RANKINGS, is_markers=True, rebase=False, warn=lambda *_: None)
    waiting: deque[Snapshot] = deque(maxlen=64)  # the oldest give way
    stop = threading.Event()

    def listen() -> None:
        while not stop.is_set():
            for text in piece[0][:, 0] if (piece := inlet.pull(0.2)) else ():
                try:
                    waiting.append(json.loads(text))
                except (ValueError, RecursionError):
                    continue
            inlet.supervise(browser.streams(), is_unique=False)  # another id is another session

    thread = threading.Thread(target=listen, daemon=True)
    thread.start()
    try:
        show(lambda: waiting.popleft() if waiting else None, seen.description.source_id)
    finally:
        stop.set()
        thread.join()


def _find(browser: Browser, session: str | None) -> Seen:
    deadline = time.monotonic() + _WAIT_S
    while True:
        time.sleep(_SETTLE_S)
        outlets = [seen for seen in browser.streams() if seen.description.name == RANKINGS]
        found = [seen for seen in outlets if (session or "") in seen.description.source_id]
        listed = choices(seen.description.source_id for seen in outlets)
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"Several sessions are in sight: {listed}. Name a part of one's id.")
        if time.monotonic() > deadline:
            raise InputError(
                f"No such session was found within {_WAIT_S:g} s; in sight: {listed}. Start one "
                "with --outlet, and check the firewall."
            )
