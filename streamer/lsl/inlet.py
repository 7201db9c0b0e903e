"""One source of samples or markers, followed through losses and returns."""

import contextlib
import time
from collections.abc import Callable, Sequence
from typing import Any

from processors.snapshot import State
from processors.streams import Array
from sinks.lsl import load_pylsl
from streamer.lsl.clocks import StampRepair
from streamer.lsl.discovery import TIMEOUT_S, Seen

_STALE_S = 1.5
_BUFFER_S = 120


class Inlet:
    """One thread may `pull` while another calls `supervise`.

    liblsl's own recovery is off: it hides a dead sender and keeps stale meta-data. So is its
    smoothing of stamps, which hides gaps and moves markers.
    """

    def __init__(
        self,
        seen: Seen,
        name: str,
        is_markers: bool,
        rebase: bool,
        warn: Callable[[str, str], None],
    ) -> None:
        self.seen, self.name, self.is_markers, self._warn = seen, name, is_markers, warn
        self.repair = StampRepair(name, seen.description.sfreq, rebase, warn)
        self._most = 256 if is_markers else max(64, int(seen.description.sfreq / 8))
        self._pylsl = load_pylsl()
        self._inlet: Any = None
        self._offset_s = 0.0
        self._heard_s = time.monotonic()
        self._reported: State = "live"
        self._refused: set[str] = set()
        self._connect(seen)

    @property
    def state(self) -> State:
        if self._inlet is None:
            return "lost"
        silent_s = time.monotonic() - self._heard_s
        quiet = not self.is_markers and silent_s > _STALE_S + 1 / self.seen.description.sfreq
        return "stale" if quiet else "live"

    def pull(self, timeout_s: float = 0.0) -> tuple[Array, Array] | None:
        """Give what has arrived, with stamps on this computer's clock, or None."""
        if (inlet := self._inlet) is None:
            time.sleep(timeout_s)
            return None
        try:
            # As bytes: otherwise one marker that is not UTF-8 loses its whole chunk.
            data, stamps = inlet.pull_chunk(timeout_s, self._most, min_samples=1, as_numpy=True)
        except self._pylsl.util.LostError:
            if self._inlet is inlet:
                self._inlet = None
            return None
        if not len(stamps):
            return None
        self._heard_s = time.monotonic()
        return data, stamps + self._offset_s

    def drain(self) -> list[tuple[Array, Array]]:
        pieces = []
        while piece := self.pull():
            pieces.append(piece)
            if len(piece[1]) < self._most:
                break
        return pieces

    def report(self) -> None:
        """Put a change of state into words."""
        if (state := self.state) != self._reported:
            was = "was lost" if "lost" in (state, self._reported) else "stalled"
            then = "it is back" if state == "live" else "waiting for it"
            self._warn(f"The stream {self.name!r} {was}; {then}.", f"stream {self.name}")
            self._reported = state

    def supervise(self, in_sight: Sequence[Seen]) -> None:
        """Keep the clock offset fresh, and go over to the same source if it has started anew."""
        if (inlet := self._inlet) is not None:
            with contextlib.suppress(RuntimeError):
                self._offset_s = inlet.time_correction(0.0)
        uids = [seen.description.uid for seen in in_sight]
        # A frozen marker stream is no quieter than a healthy one, but it drops out of sight.
        if self.state == "live" and (not self.is_markers or self.seen.description.uid in uids):
            return
        for seen, uid in zip(in_sight, uids, strict=True):
            is_current = inlet is not None and uid == self.seen.description.uid
            if is_current or uid in self._refused or not seen.is_same_source(self.seen):
                continue
            if _layout(seen) != _layout(self.seen):
                self._refused.add(uid)
                self._warn(
                    f"The stream {self.name!r} came back with other channels, rate or format, and "
                    "is refused. Restore its settings, or start a new session.",
                    f"refused {self.name}",
                )
            elif self._connect(seen):
                self.repair.reconnected()
                return

    def _connect(self, seen: Seen) -> bool:
        inlet = self._pylsl.StreamInlet(seen.handle, max_buflen=_BUFFER_S, recover=False)
        try:
            # Without each of these, even a pull with no timeout can block for good.
            inlet.info(TIMEOUT_S)
            inlet.open_stream(TIMEOUT_S)
            self._offset_s = inlet.time_correction(2 * TIMEOUT_S)
        except RuntimeError:
            return False
        self.seen, self._heard_s, self._inlet = seen, time.monotonic(), inlet
        return True


def _layout(seen: Seen) -> tuple[object, ...]:
    return seen.info.ch_names, seen.description.sfreq, seen.description.channel_format
