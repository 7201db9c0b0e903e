"""Keeps stamps usable when a sender's own clock is far off, or jumps.

LSL's clock sync covers the difference between computers. It cannot know of stamps that a sender
takes from elsewhere, such as the time of day.
"""

from collections.abc import Callable

import numpy as np

from processors.streams import Array

_FAR_S = 30.0
_IN_STEP_S = 1.0
_JUMP_S = 1.0
_MILLISECONDS = 1e11  # no clock in seconds has come this far


def in_seconds(stamps: Array) -> Array:
    """Take stamps in seconds or in milliseconds since 1970."""
    return np.where(stamps > _MILLISECONDS, stamps / 1000, stamps)


class StampRepair:
    """Follows one stream's stamps against their times of arrival.

    Attributes
    ----------
    shift_s : float
        What is added to the stamps.
    jumped_s : float
        The part of it that undoes jumps.
    """

    def __init__(
        self, name: str, sfreq: float, rebase: bool, warn: Callable[[str, str], None]
    ) -> None:
        self._name, self.sfreq, self._rebase, self._warn = name, sfreq, rebase, warn
        self._scale, self.shift_s, self.jumped_s = 1.0, 0.0, 0.0
        self._last_s: float | None = None
        self._lead_s = 0.0

    def reconnected(self) -> None:
        """Start afresh: a sender that comes back may have another clock."""
        self._scale, self.shift_s, self.jumped_s, self._last_s = 1.0, 0.0, 0.0, None

    def in_seconds(self, stamps_s: Array) -> Array:
        """Give raw stamps in the unit that they will have."""
        return in_seconds(stamps_s) if self._rebase else stamps_s

    def samples(self, stamps_s: Array, now_s: float) -> Array:
        """Undo a step that takes a stream away from this computer's clock. A gap does not."""
        stamps_s = self._shifted(stamps_s, now_s)
        steps = np.diff(stamps_s, prepend=stamps_s[0] if self._last_s is None else self._last_s)
        steps -= 1 / self.sfreq
        if abs(self._lead_s) < _IN_STEP_S:
            for index in np.flatnonzero(np.abs(steps) > _JUMP_S).tolist():
                step = float(steps[index])
                if step < 0 or stamps_s[-1] - now_s > max(self._lead_s, 0) + _JUMP_S / 2:
                    stamps_s[index:] -= step
                    self.shift_s, self.jumped_s = self.shift_s - step, self.jumped_s - step
                    self._warn(
                        f"The clock of {self._name!r} jumped by {step:+.2f} s; that was undone.",
                        f"clock {self._name}",
                    )
        self._last_s, self._lead_s = float(stamps_s[-1]), float(stamps_s[-1]) - now_s
        return stamps_s

    def markers(self, stamps_s: Array, now_s: float, signal: "StampRepair") -> Array:
        """Follow the signal's jumps if the markers made them too, as when they share a sender."""
        stamps_s = self._shifted(stamps_s, now_s)
        for index in range(len(stamps_s)):
            change = signal.jumped_s - self.jumped_s
            surprise = stamps_s[index] - now_s - self._lead_s
            if abs(surprise + change) < abs(surprise):
                stamps_s[index:] += change
                self.shift_s, self.jumped_s = self.shift_s + change, signal.jumped_s
        self._last_s, self._lead_s = float(stamps_s[-1]), min(max(stamps_s[-1] - now_s, -2.0), 0.0)
        return stamps_s

    def _shifted(self, stamps_s: Array, now_s: float) -> Array:
        if self._last_s is None and abs(lead_s := stamps_s[-1] - now_s) > _FAR_S:
            if self._rebase:
                self._scale = 1e-3 if stamps_s[-1] > _MILLISECONDS else 1.0
                self.shift_s = now_s - float(stamps_s[-1]) * self._scale
            self._warn(
                f"The stamps of {self._name!r} are {lead_s:+.0f} s from this computer's clock. "
                + (
                    "They were moved onto it."
                    if self._rebase
                    else "Unless all streams share their clock, use --set input.rebase_clocks=true."
                ),
                f"clock {self._name}",
            )
        return stamps_s * self._scale + self.shift_s
