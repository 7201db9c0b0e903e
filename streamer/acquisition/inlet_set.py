"""All the inlets of a session: opening them, and keeping up with senders that come and go."""

import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

from processors.errors import InputError
from processors.raw_streams.irregular_streams import rate_warning
from processors.raw_streams.lsl_description import lag_warning
from streamer.acquisition.inlet import Inlet
from streamer.acquisition.lsl_discovery import Browser, Seen, find, wants_markers
from streamer.acquisition.messages import WantedStreams

_MOST_INLETS = 64
_MEASURING_S, _POLL_S = 3.0, 0.01
_IDLE_SFREQ = 100.0  # for a reference that sends nothing until it is moved


class Senders:
    """Keeps the `inlets`: the signal, streams to join to it, references and marker streams."""

    def __init__(self, wanted: WantedStreams, warn: Callable[[str, str], None]) -> None:
        self._wanted, self._warn = wanted, warn
        self.inlets: list[Inlet] = []

    def connect(self, browser: Browser, stop: threading.Event) -> None:
        sampled, markers = find(browser, self._wanted, stop)
        in_sight = browser.streams()
        # Sampled streams get the names that they will have in the recording.
        shared = Counter(seen.info.name for seen in sampled)
        names: list[str] = []
        for number, seen in enumerate((*sampled, *markers), 1):
            name = seen.info.name
            is_taken = shared[name] > 1 or not name if seen in sampled else name in names
            names.append(f"{name}#{number}" if is_taken else name)
        # The signal last: a sender that starts at its first reader then loses no marker.
        with ThreadPoolExecutor(_MOST_INLETS) as pool:
            others = [
                pool.submit(self._open, seen, names[index], index >= len(sampled))
                for index, seen in list(enumerate((*sampled, *markers)))[1:]
            ]
            time.sleep(0.1 * bool(others))
            signal = self._open(sampled[0], names[0], False, is_signal=True)
            self.inlets += [signal, *(other.result() for other in others)]
        for inlet in self.inlets:
            inlet.passed_over(in_sight)
        start_s = time.monotonic()
        for number, inlet in enumerate(self.inlets[: len(sampled)]):
            if not inlet.info.sfreq:
                self._measure(inlet, number <= len(self._wanted.joined), start_s, stop)

    def wait(self, stop: threading.Event, seconds: float) -> bool:
        """Wait on `stop`, on the thread that drains, and meanwhile poll the inlets that need it."""
        polled = [inlet for inlet in self.inlets if inlet.needs_polling]
        steps = round(seconds / _POLL_S) if polled else 1
        for _ in range(steps):
            if stop.wait(seconds / steps):
                return True
            for inlet in polled:
                inlet.hold()
        return False

    def supervise(self, in_sight: Sequence[Seen]) -> None:
        for inlet in self.inlets:
            about, others = inlet.seen.description, [o for o in self.inlets if o is not inlet]
            free = [seen for seen in in_sight if not any(_owns(o, seen, inlet) for o in others)]
            rivals = [o for o in others if o.state != "live" and o.seen.description.is_alike(about)]
            with inlet.survived():
                inlet.supervise(free, is_unique=not rivals)
        for seen in in_sight:
            if wants_markers(self._wanted, seen) and not self._is_known(seen):
                if len(self.inlets) < _MOST_INLETS:
                    self.inlets.append(self._open(seen, seen.info.name, True))
                else:
                    self._warn(f"Only {_MOST_INLETS} streams are recorded.", "streams")

    def _is_known(self, seen: Seen) -> bool:
        """Tell whether an inlet has it, or may yet take it up."""
        new = seen.description
        for inlet in self.inlets:
            about = inlet.seen.description
            if new.uid in inlet.uids:
                return True
            if inlet.is_markers:
                if inlet.is_ending and new.is_alike(about):
                    return True
            elif seen.can_be_sampled and (new.is_alike(about) or new.is_same_source(about)):
                return True
        return False

    def _open(self, seen: Seen, name: str, is_markers: bool, is_signal: bool = False) -> Inlet:
        wanted = self._wanted
        inlet = Inlet(
            seen,
            name,
            is_markers=is_markers,
            rebase=wanted.rebase_clocks,
            warn=self._warn,
            keeps_last=not is_signal,
        )
        if is_markers and wanted.markers and seen.description.may_be_sampled:
            inlet.take_as(0.0)
        if text := lag_warning(seen.description, is_signal, is_markers):
            self._warn(text, f"lag {name}")
        return inlet

    def _measure(
        self, inlet: Inlet, is_signal: bool, start_s: float, stop: threading.Event
    ) -> None:
        """Find the rate of a stream that declares none. Its samples wait in the inlet."""
        patience_s = _MEASURING_S + self._wanted.wait_s * is_signal
        while True:
            sfreq, length_s = inlet.measure()
            is_late = time.monotonic() - start_s > patience_s
            if (sfreq and length_s >= _MEASURING_S) or is_late or stop.wait(0.1):
                break
        if is_signal and not sfreq:
            raise InputError(
                f"{inlet.name!r} declares no rate, and within {patience_s:g} s its stamps showed "
                "none. Start it sending, or let the sender declare its rate."
            )
        # A reference may begin at rest, and send far less often than it will.
        inlet.take_as(sfreq if sfreq and (is_signal or sfreq > _IDLE_SFREQ / 10) else _IDLE_SFREQ)
        self._warn(rate_warning(inlet.name, inlet.info.sfreq, is_signal), f"rate {inlet.name}")


def _owns(inlet: Inlet, seen: Seen, rival: Inlet) -> bool:
    """Tell whether `inlet` has a better claim to a stream than `rival`."""
    about = seen.description
    by_id = [about.is_same_source(each.seen.description) for each in (inlet, rival)]
    return about.uid in inlet.uids or by_id == [True, False]
