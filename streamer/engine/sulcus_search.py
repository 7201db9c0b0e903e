"""Finds between which contacts each target's N20 reverses, and which side is postcentral."""

from collections.abc import Collection, Sequence

import numpy as np

from processors.channels.electrodes import Patch, contacts, derivations, patches
from processors.errors import choices
from processors.snapshot import Sensors
from processors.ssep.epochs import TIMES_S, Epochs
from processors.ssep.first_wave import first_wave
from processors.ssep.n20_check import Doubt, doubt
from processors.ssep.phase_reversal import poles
from processors.streams import Array
from streamer.engine.notices import Notices
from streamer.engine.ranking.ranker import Ranker
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.sites.stage import SiteStage
from streamer.engine.targets.base import Target

_LEAST_PULSES = 12
_NEW_SHARE = 0.05
_SOONEST_S = 0.006  # of the samples that are read, even without a bridge
# A wave out of sequence is mostly the P25 and P30 together, which may reverse at a wrong pair.
# Its pair is held back for so many pulses, in which the N20 usually becomes clear.
_OUT_OF_SEQUENCE, _PATIENCE = (Doubt.NOT_FIRST, Doubt.NO_P30), 100
_BIPOLAR = "the channels are bipolar; record against one distant reference"
_ENOUGH_PULSES = 200
_POLARITY = "polarity"


class Sulcus:
    """Lists hold indices of channels. Patches with `bipolar` channels are averaged, and no more.

    Attributes
    ----------
    mean : ndarray, shape (n_times, n_channels), or None
    n_events, n_assessments : int
    pairs : list of (int, int)
        Each in channel order.
    absent : str or None
        Why the peak at `latency_s` does not reverse.
    """

    def __init__(
        self,
        epochs: Epochs,
        patches: Sequence[Patch],
        bipolar: Collection[int] = (),
        *,
        is_stated: bool,
    ) -> None:
        """`is_stated` tells whether the user has given the amplifier's polarity."""
        self._epochs, self._is_stated = epochs, is_stated
        self._patches = [patch for patch in patches if set(bipolar).isdisjoint(patch.picks)]
        self._seen: object = None
        self._is_distrusted = False
        self.mean: Array | None = None
        self.n_events = self.n_assessments = 0
        self._clear()

    @property
    def doubt(self) -> str | None:
        """Why the sides, or the reversal itself, are not named."""
        if not self._patches:
            return _BIPOLAR
        if self._negative and self._is_distrusted:
            return Doubt.P25_NEGATIVE.value
        return next((each.value for each in Doubt if each in self._doubts), None)

    @property
    def has_negative_p25(self) -> bool:
        return Doubt.P25_NEGATIVE in self._doubts

    @property
    def negative(self) -> list[int]:
        """The contacts with a clear N20; none unless the sides are known."""
        return [] if self.doubt else self._negative

    @property
    def positive(self) -> list[int]:
        return [] if self.doubt else self._positive

    @property
    def postcentral(self) -> list[int]:
        """The `negative` contacts, and the rest of a strip on their side."""
        return [] if self.doubt else self._postcentral

    def distrust_polarity(self, is_distrusted: bool) -> None:
        self.n_assessments += is_distrusted != self._is_distrusted
        self._is_distrusted = is_distrusted

    def update(self, bad: Array, responds: bool, final: bool) -> None:
        """Look for the reversal once the target `responds`, which spends no error budget."""
        count = self._epochs.count
        waits = count < _PATIENCE and not final
        seen = bad.tolist(), responds, waits
        is_due = count - self.n_events > (0 if final else _NEW_SHARE * min(count, 400))
        if not count or not (is_due or seen != self._seen):
            return
        epochs, shown = self._epochs.weighted(), {*self._negative, *self._positive}
        self.mean, self.n_events, self._seen = epochs.mean(axis=0), count, seen
        self.n_assessments += 1
        self._clear()
        for patch in self._patches if responds and count >= _LEAST_PULSES else ():
            self._find_reversal(epochs, patch, ~bad[patch.picks], shown, waits)
        self.pairs.sort()

    def _clear(self) -> None:
        self.latency_s: float | None = None
        self.absent: str | None = None
        self.near: list[int] = []
        self.pairs: list[tuple[int, int]] = []
        self._negative: list[int] = []
        self._positive: list[int] = []
        self._postcentral: list[int] = []
        self._doubts: set[Doubt | None] = set()

    def _find_reversal(
        self, epochs: Array, patch: Patch, good: Array, shown: set[int], waits: bool
    ) -> None:
        links, across = _links(patch, good)
        if not links:
            return
        places, picks = np.flatnonzero(good), patch.picks[good]
        own, pairs = epochs[..., picks], np.searchsorted(places, links)
        clean = int(np.abs(TIMES_S - max(self._epochs.bridged_s, _SOONEST_S)).argmin())
        if (wave := first_wave(own, pairs, clean)) is None:
            return
        known = np.flatnonzero(np.isin(picks, list(shown))).tolist()
        found = poles(wave.sizes, patch.points[good], pairs, known)
        if self.latency_s is None or (found.negative and not self._negative):
            self.latency_s, self.absent = float(TIMES_S[wave.peak]), found.absent
        if not found.negative:
            return
        if (why := doubt(own, pairs, wave, found, self._is_stated)) in _OUT_OF_SEQUENCE and waits:
            self.absent = f"it may not be the N20: {why.value}" if why else None
            return
        self._doubts.add(why)
        self._negative += picks[found.negative].tolist()
        self._positive += picks[found.positive].tolist()
        self._postcentral += _behind(patch, places[found.negative], places[found.positive])
        self.near += picks[found.near].tolist()
        for pair in found.pairs:
            ends = places[list(pair)]
            if (gap := across.get(frozenset(ends.tolist()))) is None:
                low, high = sorted(patch.picks[ends].tolist())
                self.pairs.append((low, high))
            elif patch.picks[gap] not in self.near:
                self.near.append(int(patch.picks[gap]))


def _links(patch: Patch, good: Array) -> tuple[list[list[int]], dict[frozenset[int], int]]:
    """Give the good neighbours, and those across a bad contact; and for the latter, that contact.

    Across a bad contact a reversal is still seen, though no pair can be named.
    """
    across: dict[frozenset[int], int] = {}
    for gap in np.flatnonzero(~good).tolist():
        around = patch.pairs[(patch.pairs == gap).any(axis=1)].sum(axis=1) - gap
        around = around[good[around]].tolist()
        across |= {frozenset((a, b)): gap for a in around for b in around if a < b}
    links = patch.pairs[good[patch.pairs].all(axis=1)].tolist()
    return links + [sorted(ends) for ends in across], across


def _behind(patch: Patch, negative: Array, positive: Array) -> list[int]:
    """Give the postcentral contacts. Under a grid the sulcus may bend, so each needs its sign."""
    if patch.is_strip and negative.max() < positive.min():
        return list(patch.picks[: negative.max() + 1].tolist())
    if patch.is_strip and negative.min() > positive.max():
        return list(patch.picks[negative.min() :].tolist())
    return list(patch.picks[negative].tolist())


class SulcusStage:
    """Finds nothing unless the plan asks for it and there are implanted contacts."""

    def __init__(
        self,
        plan: Plan,
        sensors: Sensors,
        *,
        signal: Signal,
        ranker: Ranker,
        site_stage: SiteStage,
        notices: Notices,
    ) -> None:
        self._signal, self._ranker, self._site_stage = signal, ranker, site_stage
        self._notices, self._inverted = notices, plan.inverted
        names = [channel.name for channel in plan.channels]
        self.patches = patches(names, sensors) if plan.sulcus else []
        self.found: dict[str, Sulcus] = {}
        self._bipolar = derivations(names, contacts(names, sensors)) if plan.sulcus else []
        if self._bipolar:
            notices.warn(
                f"{choices((names[at] for at in self._bipolar), most=3)} are bipolar, so the "
                "central sulcus is not looked for on them: their N20 changes sign beside it, and "
                "not at it. Record the contacts against one distant reference."
            )
        for grid in (patch.guessed for patch in self.patches if patch.guessed):
            notices.warn(
                f"The electrode {grid.name!r} is taken as a grid with rows of {grid.row_length}. "
                "If it is not, give its rows in input.layout, or positions with --montage."
            )

    def is_settled(self, name: str, has_place: bool) -> bool:
        """Tell whether a target needs no more events. Only a pair with its sides ends it early."""
        if (sulcus := self.found.get(name)) is None:
            return has_place
        if sulcus.pairs and sulcus.postcentral:
            return True
        return (has_place or bool(sulcus.pairs)) and sulcus.n_events >= _ENOUGH_PULSES

    def add(self, target: Target) -> None:
        if self.patches and target.epochs:
            self.found[target.name] = Sulcus(
                target.epochs, self.patches, self._bipolar, is_stated=self._inverted is not None
            )

    def update(self, final: bool) -> None:
        for name, sulcus in self.found.items():
            sites, results = self._site_stage.by_target[name], self._ranker.by_target[name]
            sulcus.update(
                self._signal.bad, bool(sites.confirmed.any() or results.confirmed.any()), final
            )
        self._check_polarity()

    def _check_polarity(self) -> None:
        """Withdraw every target's sides if one has a negative P25: all share the amplifier."""
        is_wrong = any(sulcus.has_negative_p25 for sulcus in self.found.values())
        for sulcus in self.found.values():
            sulcus.distrust_polarity(is_wrong)
        if is_wrong:
            cause, remedy = "the amplifier seems to record inverted", "--set input.invert=true"
            if self._inverted:
                cause, remedy = "input.invert seems to be set wrongly", "--set input.invert=false"
            self._notices.warn(
                f"The P25 is negative, so {cause}, and the sides of the central sulcus are not "
                f"named. Check the amplifier's polarity, and start again with {remedy}.",
                _POLARITY,
            )
        elif any(sulcus.postcentral for sulcus in self.found.values()):
            self._notices.withdraw(_POLARITY)
