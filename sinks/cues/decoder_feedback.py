"""Reads the decoder's outlet for the cue window, on a thread of its own."""

import contextlib
import math
import socket
import threading
import time
from typing import Any

from sinks.lsl_setup import DECODER, load_pylsl

_STALE_S = 0.6


class Feedback:
    """Follows this computer's newest decoder, or else the only one in sight."""

    def __init__(self) -> None:
        self._latest: tuple[float, dict[str, float]] = (-math.inf, {})
        threading.Thread(target=self._follow, daemon=True).start()

    def levels(self) -> dict[str, float]:
        """Give each class's probability; NaN rather than an old one."""
        heard_s, levels = self._latest
        return levels if time.monotonic() - heard_s < _STALE_S else dict.fromkeys(levels, math.nan)

    def _follow(self) -> None:
        pylsl = load_pylsl()
        resolver = pylsl.ContinuousResolver("name", DECODER, forget_after=2.0)
        while True:
            found = resolver.results()
            own = [info for info in found if info.hostname() == socket.gethostname()]
            if own or len(found) == 1:
                info = max(own or found, key=lambda each: each.created_at())
                with contextlib.suppress(RuntimeError):  # it has gone, and another may come
                    self._read(pylsl.StreamInlet(info, max_buflen=1, recover=False))
            time.sleep(0.2)

    def _read(self, inlet: Any) -> None:
        names = inlet.info(2.0).get_channel_labels() or []
        while (sample := inlet.pull_sample(5.0)[0]) is not None:
            self._latest = time.monotonic(), dict(zip(names, sample, strict=False))
