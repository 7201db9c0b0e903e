"""One source of samples or markers, followed through losses and returns."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from processors.raw_streams.irregular_streams import taken_rate
from processors.raw_streams.lsl_description import with_taken_sfreq
from processors.snapshot import State
from processors.streams import Array, StreamInfo
from streamer.acquisition.lsl_connection import Connection, Lost
from streamer.acquisition.lsl_discovery import Seen
from streamer.acquisition.timestamp_repair import StampRepair

_STALE_S = 1.5
_RETRY_S = 2.0  # after a failure that may well come again
_TOGETHER_S = 0.5  # two senders that both ran for this long are two, whatever their names
_REMEMBERED = 1000


class Inlet:
    """Follows one sender through losses and returns.

    One thread may `pull` while another calls `supervise`. Neither raises for a sender's fault.

    liblsl's smoothing of stamps is off: it hides gaps and moves markers. `keeps_last` is for a
    stream that is not pulled all the time; see `Connection`.

    Attributes
    ----------
    xml : str
        The description to record.
    uids : deque of str
        The outlets that it has followed.
    """

    def __init__(
        self,
        seen: Seen,
        name: str,
        *,
        is_markers: bool,
        rebase: bool,
        warn: Callable[[str, str], None],
        keeps_last: bool = False,
    ) -> None:
        self.seen, self.name, self.is_markers, self._warn = seen, name, is_markers, warn
        self.xml, self.uids = seen.xml, deque([seen.description.uid], maxlen=_REMEMBERED)
        self.repair = StampRepair(name, seen.description.sfreq, rebase, warn)
        self._keeps_last = keeps_last
        self._most = (
            max(64, int(seen.description.sfreq / 8)) if not seen.description.is_markers else 256
        )
        self._connection: Connection | None = None
        self._offset_s: float | None = None
        self._held: deque[tuple[Array, Array]] = deque()
        self._heard_s = self._asked_s = self._retry_s = time.monotonic()
        self._reported: State = "live"
        self._refused: deque[str] = deque(maxlen=_REMEMBERED)
        self._twins: deque[str] = deque(maxlen=_REMEMBERED)
        self._sighted_s: dict[str, float] = {}
        with self.survived():
            self._connect(seen)

    @property
    def info(self) -> StreamInfo:
        return StreamInfo(self.name, self.repair.sfreq, self.seen.description.channels)

    @property
    def state(self) -> State:
        if self._connection is None:
            return "lost"
        silent_s = self._asked_s - self._heard_s  # a stream that nobody has asked is not silent
        quiet = not self.is_markers and silent_s > _STALE_S + 1 / (self.repair.sfreq or 1)
        return "stale" if quiet else "live"

    @property
    def is_ending(self) -> bool:
        """The sender has gone, and its last samples are still to be taken."""
        return (connection := self._connection) is not None and connection.is_ending

    @property
    def needs_polling(self) -> bool:
        return (connection := self._connection) is not None and connection.needs_polling

    def hold(self) -> None:
        """Take what has arrived out of liblsl's hands, and keep it for `pull` or `drain`."""
        self._held.extend(self.drain())

    def pull(self, timeout_s: float = 0.0) -> tuple[Array, Array] | None:
        """Give what has arrived, with stamps on this computer's clock, or None."""
        return self._held.popleft() if self._held else self._fetch(timeout_s)

    def drain(self) -> list[tuple[Array, Array]]:
        pieces = [self._held.popleft() for _ in range(len(self._held))]
        while piece := self._fetch(0.0):
            pieces.append(piece)
            if len(piece[1]) < self._most:
                break
        return pieces

    def measure(self) -> tuple[float | None, float]:
        """Give the rate and the length of what has come so far, and keep that for `pull`."""
        self.hold()
        if not self._held:
            return None, 0.0
        stamps_s = self.repair.in_seconds(np.concatenate([piece[1] for piece in self._held]))
        return taken_rate(stamps_s), float(np.ptp(stamps_s))

    def take_as(self, sfreq: float) -> None:
        """Settle the rate of a stream that declares none; 0 for markers."""
        self.repair.sfreq, self.xml = sfreq, with_taken_sfreq(self.seen.xml, sfreq)

    @contextmanager
    def survived(self) -> Iterator[None]:
        """Let a failure cost this inlet's connection, and nothing else."""
        try:
            yield
        except Exception as error:
            self._fail(error, self._connection)

    def report(self) -> None:
        """Put a change of state into words."""
        if (state := self.state) != self._reported:
            was = "was lost" if "lost" in (state, self._reported) else "stalled"
            then = "it is back" if state == "live" else "waiting for it"
            self._say(f"{was}; {then}", "stream")
            self._reported = state

    def passed_over(self, in_sight: Sequence[Seen]) -> None:
        """Note the streams from among which this one was chosen: none of them may replace it."""
        self._twins.extend(map(_id, self._alike(in_sight)))

    def supervise(self, in_sight: Sequence[Seen], is_unique: bool = True) -> None:
        """Keep the clock offset fresh, and go over to the same sender if it has started anew.

        Unless `is_unique`, another like it is missing too, and only the source id can tell.
        """
        connection, about = self._connection, self.seen.description
        if connection:
            connection.refresh_offset()
            self._offset_s = connection.offset_s
        self._note_twins(alike := self._alike(in_sight))
        # A frozen marker stream is no quieter than a healthy one, but it drops out of sight.
        is_there = not self.is_markers or any(s.description.uid == about.uid for s in in_sight)
        if (self.state == "live" and is_there) or time.monotonic() < self._retry_s:
            return
        if self.is_ending:
            return
        for seen in in_sight:
            uid = seen.description.uid
            if uid in self._refused or uid in self._twins or (connection and uid == about.uid):
                continue
            if seen.description.is_same_source(about) and self._resume(seen):
                return
        self._resume_unknown(
            [s for s in alike if not s.description.is_same_source(about)], is_unique
        )

    def _fetch(self, timeout_s: float) -> tuple[Array, Array] | None:
        if (connection := self._connection) is None:
            time.sleep(timeout_s)
            return None
        try:
            data, stamps = connection.pull(timeout_s, self._most)
        except Lost:
            self._drop(connection)
            return None
        except Exception as error:
            self._fail(error, connection)
            return None
        self._asked_s = time.monotonic()
        if len(stamps) or (self.is_markers and not connection.is_ending):
            self._heard_s = self._asked_s
        return (data, stamps + connection.offset_s) if len(stamps) else None

    def _alike(self, in_sight: Sequence[Seen]) -> list[Seen]:
        others = [seen for seen in in_sight if seen.description.uid not in self.uids]
        return [seen for seen in others if seen.description.is_alike(self.seen.description)]

    def _note_twins(self, alike: list[Seen]) -> None:
        now_s, ids = time.monotonic(), {s.description.uid: _id(s) for s in alike}
        self._sighted_s = {uid: self._sighted_s.get(uid, now_s) for uid in ids}
        for uid, source_id in ids.items():
            if self._heard_s > self._sighted_s[uid] + _TOGETHER_S and source_id not in self._twins:
                self._twins.append(source_id)

    def _resume_unknown(self, alike: list[Seen], is_unique: bool) -> None:
        """Take a stream with another source id only where it can be no other amplifier."""
        new = [seen for seen in alike if _id(seen) not in self._twins]
        if len(new) == 1 and is_unique:
            if self._resume(new[0]) and not self.is_markers:
                self._say("came back with a new source id, and is taken as the same sender", "id")
        elif alike and not self.is_markers:
            self._say(
                f"is not replaced by {alike[0].label}, which may be another amplifier. If it is "
                "the same, give it the source id that it had, or start a new session",
                "id",
            )

    def _resume(self, seen: Seen) -> bool:
        if seen.description.layout != self.seen.description.layout:
            self._refused.append(seen.description.uid)
            if not self.is_markers:  # markers in another layout are opened as a new stream
                self._say(
                    "came back with other channels, rate or format, and is refused. Restore its "
                    "settings, or start a new session",
                    "refused",
                )
            return False
        return self._connect(seen)

    def _connect(self, seen: Seen) -> bool:
        same_clock = seen.description.hostname == self.seen.description.hostname
        offset_s = self._offset_s if same_clock else None
        try:
            if seen.connect:
                connection = seen.connect(self._say)
            else:
                connection = Connection(seen, self._keeps_last, offset_s, self._say)
        except RuntimeError as error:
            if isinstance(error, NotImplementedError):
                raise
            return False
        self.repair.reconnected()
        self.uids.append(seen.description.uid)
        self._heard_s = self._asked_s = time.monotonic()
        old, self.seen, self._connection = self._connection, seen, connection
        if old:
            old.close()
        return True

    def _drop(self, connection: Connection | None) -> None:
        if connection and self._connection is connection:
            self._connection = None
            connection.close()

    def _fail(self, error: Exception, connection: Connection | None) -> None:
        self._retry_s = time.monotonic() + _RETRY_S
        self._drop(connection)
        self._say(f"failed ({error!r}). It is tried again, and the others go on", "failed")

    def _say(self, text: str, topic: str = "format") -> None:
        self._warn(f"The stream {self.name!r} {text}.", f"{topic} {self.name}")


def _id(seen: Seen) -> str:
    return seen.description.source_id or seen.description.uid
