"""Times each cued trial by the patient's movement, and leaves out the cues that were missed."""

from bisect import insort
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

_EARLIEST_S, _LATEST_S = -0.3, 2.0  # of an answer, from its cue
_ANTICIPATED_S = -0.8  # a marker that the movement itself sets comes after its EMG
_DETECTED_S = 0.4  # an onset is certain so long after it
_ON_TIME_S = 0.15  # nobody reacts sooner, so the marker then stands for the movement itself
_SAME_S = 0.1  # one cue may come as a marker and on a trigger channel
_LEAST_PACE_S = 2.5  # among cues that come faster, any movement would pass for an answer
_CUED_SHARE, _ONSETS_HELD = 0.75, 30
_ANSWERED_SHARE, _CUES_HELD = 0.25, 8
_LEAST_ANSWERS = 3
_MOST_WAITING = 10_000


@dataclass
class Answered:
    """One target's cues as one channel shows them, since the session or the round began."""

    channel: str
    is_voice: bool = False
    n_cues: int = 0
    delays_s: list[float] = field(default_factory=list)
    latest: deque[bool] = field(default_factory=lambda: deque(maxlen=_CUES_HELD))

    def add(self, delay_s: float | None) -> None:
        self.n_cues += 1
        self.latest.append(delay_s is not None)
        self.delays_s += [] if delay_s is None else [delay_s]


class AnswerMatcher:
    """Holds each cue back until its answer is known. It never sees the brain's signal.

    A channel times a target while most of its movements follow a cue, and it answers some of that
    target's. Otherwise the cues stand as they are: the channel may be another limb's, or loose.

    Attributes
    ----------
    shown : dict
        By target, while a channel times it and has answered it a few times.
    """

    def __init__(self, channels: Sequence[str], voices: Collection[str] = ()) -> None:
        self._onsets_s = {name: deque[float](maxlen=_ONSETS_HELD) for name in channels}
        self._waiting: list[tuple[float, str]] = []
        self._passed: deque[tuple[float, str]] = deque(maxlen=8 * _ONSETS_HELD)
        self._answered: dict[str, list[Answered]] = defaultdict(
            lambda: [Answered(name, name in voices) for name in channels]
        )
        self.shown: dict[str, Answered] = {}

    def cue(self, target: str, stamp_s: float) -> None:
        insort(self._waiting, (stamp_s, target))
        del self._waiting[_MOST_WAITING:]

    def move(self, channel: str, stamp_s: float) -> None:
        self._onsets_s[channel].append(stamp_s)

    def trials(self, age_s: Callable[[float], float], final: bool) -> Iterator[tuple[str, float]]:
        """Give the target and the stamp of each trial that is now known.

        `age_s` tells how far the signal has gone beyond a stamp.
        """
        while self._waiting and (final or age_s(self._waiting[0][0]) > _LATEST_S + _DETECTED_S):
            stamp_s, target = self._waiting.pop(0)
            if any(name == target and abs(stamp_s - s) < _SAME_S for s, name in self._passed):
                continue
            self._passed.append((stamp_s, target))
            is_open = self._is_crowded(stamp_s) or age_s(stamp_s) < _LATEST_S
            if (trial_s := stamp_s if is_open else self._timed(target, stamp_s)) is not None:
                yield target, trial_s

    def new_block(self) -> None:
        self._answered.clear()
        self.shown.clear()

    def end_run(self) -> None:
        """Forget the open cues, since the next run has another clock."""
        self._passed.clear()
        for onsets_s in self._onsets_s.values():
            onsets_s.clear()

    def _is_crowded(self, stamp_s: float) -> bool:
        later = [each for each in self._waiting[:_CUES_HELD] if each[0] < stamp_s + _LATEST_S]
        intervals_s = np.diff([cue_s for cue_s, _ in (*self._passed, *later)])
        intervals_s = intervals_s[intervals_s > _SAME_S][-_CUES_HELD:]
        return bool(len(intervals_s) and np.median(intervals_s) < _LEAST_PACE_S)

    def _timed(self, target: str, cue_s: float) -> float | None:
        """Give the trial's stamp, or None if it was not done."""
        following = []
        for answered in self._answered[target]:
            delays_s = np.array(self._onsets_s[answered.channel]) - cue_s
            within = delays_s[(delays_s >= _ANTICIPATED_S) & (delays_s <= _LATEST_S)].tolist()
            answered.add(within[0] if within else None)
            if self._follows_cues(answered, cue_s):
                following.append(answered)
        if not following:
            self.shown.pop(target, None)
            return cue_s
        best = max(following, key=lambda each: len(each.delays_s))
        if len(best.delays_s) >= _LEAST_ANSWERS:
            self.shown[target] = best
        if not best.latest[-1]:
            return None
        delay_s = best.delays_s[-1]
        return cue_s + delay_s * (delay_s > _ON_TIME_S)

    def _follows_cues(self, answered: Answered, cue_s: float) -> bool:
        is_new = len(answered.delays_s) < _LEAST_ANSWERS  # one twitch must not cost many trials
        if np.mean(answered.latest) < _ANSWERED_SHARE * (2 if is_new else 1):
            return False
        cues_s = np.array([stamp_s for stamp_s, _ in self._passed])
        onsets_s = np.array(self._onsets_s[answered.channel])
        # What the patient did before the first cue says nothing.
        judged = (onsets_s >= cues_s.min() + _EARLIEST_S) & (onsets_s <= cue_s + _LATEST_S)
        delays_s = onsets_s[judged, None] - cues_s
        is_cued = ((delays_s >= _EARLIEST_S) & (delays_s <= _LATEST_S)).any(axis=1)
        return bool(is_cued.sum() >= max(_CUED_SHARE * len(is_cued), 1))
