"""The order and the times of a task's cues. The caller keeps the clock."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from random import Random

from processors.errors import InputError
from processors.signal.marker_labels import normalise_label


@dataclass(frozen=True)
class Schedule:
    """The cues to give, and their times. `repeats` is for each label; 0 goes on for ever."""

    labels: tuple[str, ...]
    hold_s: float
    rest_s: tuple[float, float]
    repeats: int
    seed: int


def make_schedule(
    labels: Collection[str], hold_s: float, rest_s: tuple[float, ...], repeats: int, seed: int
) -> Schedule:
    """Check and build a schedule. The default rest is at least as long as the hold."""
    keys = [normalise_label(label) for label in labels]
    if not keys or "" in keys or len(set(keys)) < len(keys):
        raise InputError("Each cue needs a label of its own. Write, say, hand,foot,tongue.")
    if not 0 < hold_s < 3600 or repeats < 0:
        raise InputError("A cue is held for more than 0 s, and repeated 0 or more times.")
    rest_s = rest_s or (max(hold_s, 1.5), 1.5 * max(hold_s, 1.5))
    if not 0 <= rest_s[0] <= rest_s[-1] < 3600:
        raise InputError(
            f"The rest cannot be {list(rest_s)} s. Give the shortest, then the longest."
        )
    return Schedule(tuple(labels), hold_s, (rest_s[0], rest_s[-1]), repeats, seed)


class CueSequence:
    """Shuffles the labels in rounds, so that their counts never differ by more than one.

    Attributes
    ----------
    shown : str or None
        None during a rest.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._random = schedule, Random(schedule.seed)
        self._round: list[str] = []
        self._finished: Collection[str] = ()
        self._due_s: float | None = None
        self._until_s = 0.0
        self.counts = Counter[str]()
        self.shown: str | None = None

    @property
    def is_running(self) -> bool:
        """Whether cues are being given: not before `resume`, nor in a pause."""
        return self._due_s is not None

    @property
    def is_over(self) -> bool:
        """Whether every label has had its repeats or is left out, and no cue is up."""
        repeats = self._schedule.repeats
        done = (self.counts[x] >= repeats or x in self._finished for x in self._schedule.labels)
        return bool(repeats) and self.shown is None and all(done)

    @property
    def upcoming(self) -> str | None:
        """The next cue's label, or None. It shuffles a new round when one has ended."""
        self._round = [label for label in self._round if self._is_wanted(label)]
        if not self._round:
            self._round = list(filter(self._is_wanted, self._schedule.labels))
            self._random.shuffle(self._round)
        return self._round[0] if self._round else None

    def leave_out(self, finished: Collection[str]) -> None:
        """A label that is no longer among these comes back."""
        self._finished = finished

    def resume(self, now_s: float) -> None:
        """Make the next cue due after a random rest, from now or from the present cue's end."""
        self._due_s = max(now_s, self._until_s) + self._random.uniform(*self._schedule.rest_s)

    def pause(self) -> None:
        """A cue that is up stays for its time, since its marker has gone out."""
        self._due_s = None

    def advance(self, now_s: float) -> str | None:
        """Give the label whose cue begins now, if one does."""
        if now_s >= self._until_s:
            self.shown = None
        if self._due_s is None or now_s < self._due_s or (label := self.upcoming) is None:
            return None
        self.begin(label, now_s)
        self.resume(now_s)
        return label

    def begin(self, label: str, now_s: float) -> None:
        """Show this cue from `now_s` on, and count it."""
        self.shown, self._until_s = label, now_s + self._schedule.hold_s
        self.counts[label] += 1
        self._round = [other for other in self._round if other != label]

    def _is_wanted(self, label: str) -> bool:
        repeats = self._schedule.repeats
        return label not in self._finished and not 0 < repeats <= self.counts[label]
