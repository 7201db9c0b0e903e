"""Tells of channels that go bad and come back, and warns only of what calls for a remedy."""

from processors.signal.quality_guard import DISCONNECTED, QualityGuard
from processors.streams import IMPLANTED_TYPES
from streamer.engine.notices import Notices
from streamer.engine.setup.plan import Plan

_SWITCHING_S = 4.0  # a contact that is switched off first swings wildly, for up to so long


class ChannelNotices:
    """A stimulator switches one pair of contacts off after another, which gets a single warning."""

    def __init__(self, plan: Plan, guard: QualityGuard, notices: Notices) -> None:
        self._channels, self._guard, self._notices = plan.channels, guard, notices
        self._untold: dict[int, float] = {}  # contacts, and since when they are bad
        self._switched: set[int] = set()
        self._has_warned = False

    def changed(self, index: int, time_s: float) -> None:
        """Take a channel that has just gone bad, or come back."""
        guard = self._guard
        if not guard.bad[index]:
            if index in self._untold:
                self._tell_of_fault(index, self._untold.pop(index), "noisy")
            self._say(index, f"was bad for a time, and is back since {time_s:.1f} s")
        elif self._channels[index].type in IMPLANTED_TYPES and guard.reasons[index] == "noisy":
            self._untold[index] = time_s
        else:
            self._tell_of_fault(index, time_s, guard.reasons[index])

    def update(self, time_s: float) -> None:
        """Tell of the noisy contacts, once it is clear whether they were being switched."""
        for index, since_s in list(self._untold.items()):
            if self._guard.is_off[index] or time_s - since_s >= _SWITCHING_S:
                reason = DISCONNECTED if self._guard.is_off[index] else self._guard.reasons[index]
                self._tell_of_fault(index, self._untold.pop(index), reason)

    def _tell_of_fault(self, index: int, since_s: float, reason: str) -> None:
        self._switched.discard(index)
        if reason == DISCONNECTED:
            self._switched.add(index)
            if not self._has_warned:
                self._has_warned = True
                self._notices.warn(
                    f"{self._channels[index].name} was disconnected at {since_s:.1f} s. Such a "
                    "contact is left out until it is back, and the log names any further ones."
                )
        self._say(index, f"is {reason}, and left out since {since_s:.1f} s")

    def _say(self, index: int, text: str) -> None:
        name = self._channels[index].name
        if index in self._guard.recovering or index in self._switched:
            self._notices.note(f"Channel {name} {text}.")
        else:
            self._notices.warn(f"Channel {name} {text}.", f"channel {name}")
