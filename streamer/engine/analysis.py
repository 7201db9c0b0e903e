"""The slow path: at each update, refit if due, slide the histograms, test, and bet."""

import numpy as np

from processors.mi.history import BinHistory
from processors.mi.significance import surrogate_test
from processors.ring import Ring
from processors.snapshot import Artifact
from processors.streams import Array
from processors.unmixing.identity import Components
from streamer.engine.cleaning import BlinkCleaner
from streamer.engine.decomposer import Decomposer
from streamer.engine.notices import Notices
from streamer.engine.plan import Plan
from streamer.engine.signal import Signal
from streamer.engine.targets import ContinuousTarget, Target
from streamer.engine.verdict import Verdict

_STILL_CONFIRMED_R = 0.7


class Analysis:
    """Everything that follows from the signal and the targets.

    Attributes
    ----------
    features : Ring of (n_places,)
        Blind components through their present filters. Those fitted to the events through the
        filter that each step found in place, which had seen nothing of that step or after it.
    topographies : ndarray, shape (n_places, n_channels)
        Of unit length, with sensor types scaled apart.
    """

    def __init__(
        self, plan: Plan, signal: Signal, notices: Notices, start: Components | None
    ) -> None:
        self.plan, self.signal = plan, signal
        self.decomposer = Decomposer(plan, signal, notices, start)
        self._notices = notices
        cleans = plan.settings.artifacts.remove_blinks
        self._cleaner = BlinkCleaner(plan, signal, notices) if cleans else None
        self.features = Ring(plan.history, plan.n_places)
        self._history = BinHistory(plan.history, plan.n_places, plan.settings.ranking.bins)
        self.verdicts: dict[str, Verdict] = {}
        self.topographies = np.zeros((plan.n_places, len(plan.picks)))
        self._anchors = np.zeros_like(self.topographies)
        self.excluded: set[int] = set()
        self._block_start = 0

    @property
    def ids(self) -> Array:
        """Each place's component id; -1 for none, and everywhere before the first fit."""
        ids = self.decomposer.components.ids
        return ids if self.decomposer.whitening else np.full_like(ids, -1)

    @property
    def artifacts(self) -> dict[int, Artifact]:
        return self.decomposer.artifacts

    @property
    def window(self) -> tuple[int, int]:
        stop = self.features.stop
        return min(max(self._block_start, stop - self.plan.window), stop), stop

    @property
    def barred(self) -> set[int]:
        """The ids that no control signal or map is made from."""
        return self.excluded | self.artifacts.keys()

    def barred_for(self, verdict: Verdict) -> set[int]:
        """Add the other targets' guided components.

        They pick up this target's response too, but have their own target's topography.
        """
        guided = zip(self.verdicts.values(), self.ids[self.plan.n_blind :].tolist(), strict=False)
        return self.barred | {id_ for other, id_ in guided if other is not verdict}

    def add_target(self, target: Target) -> None:
        number = [*self.verdicts, target.name].index(target.name)
        self.verdicts[target.name] = Verdict(
            target, number, self.plan, self._history, self._block_start
        )

    def new_block(self) -> None:
        """Clear the window and the evidence; the decomposition and the user's choices stay."""
        self._block_start = self.signal.n_steps
        for old in list(self.verdicts.values()):
            old.target.total = 0
            self.add_target(old.target)
            self.verdicts[old.target.name].pinned = old.pinned
        self._anchors[:] = 0.0

    def update(self, slowed: int = 1, final: bool = False) -> None:
        signal, decomposer = self.signal, self.decomposer
        verdicts = list(self.verdicts.values())
        targets = [verdict.target for verdict in verdicts]
        for target in targets:
            target.advance()
        if self._cleaner:
            with self._notices.survived("Blink removal", "Blinks stay in the signal."):
                self._cleaner.update(decomposer.memory.start, slowed)
        old_ids = decomposer.components.ids
        fresh = signal.feature(decomposer.components.filters, self.features.stop, signal.n_steps)
        self.features.append(fresh)
        if decomposer.update(targets, slowed):
            self._adopt(old_ids)
        else:
            self._history.append(fresh)
        if decomposer.whitening is None:
            return
        spectra = {verdict: verdict.spectrum(*self.window) for verdict in verdicts}
        ready = {verdict: spectrum for verdict, spectrum in spectra.items() if verdict.is_testable}
        ranking = self.plan.settings.ranking
        tests = surrogate_test(list(ready.values()), ranking.alpha, ranking.correction)
        tested = dict(zip(ready, tests, strict=True))
        counted = self._history.counts(*self.window).sum(axis=0)
        for verdict in verdicts:
            verdict.accept(spectra[verdict], tested.get(verdict), counted / max(counted.max(), 1))
            verdict.bet(signal, decomposer, final)
            borne_out = verdict.borne_out()
            self._anchors[borne_out] = self.topographies[borne_out]
        self.select()

    def select(self) -> None:
        for verdict in self.verdicts.values():
            verdict.select(
                self.ids, self.topographies, self.barred_for(verdict), self.signal.time_s
            )

    def _adopt(self, old_ids: Array) -> None:
        """Make the histograms describe the filters now shown."""
        decomposer, features = self.decomposer, self.features
        whitening = decomposer.whitening
        assert whitening is not None
        self.topographies = _unit(decomposer.components.patterns / whitening.scale)
        # Many small steps can carry an id to another source. A confirmation must not go with it.
        anchors = _unit(self._anchors * whitening.good)
        likeness = np.abs(np.einsum("kc,kc->k", anchors, self.topographies))
        kept = (decomposer.components.ids == old_ids) & decomposer.components.present
        strayed = np.flatnonzero(kept & anchors.any(axis=1) & (likeness < _STILL_CONFIRMED_R))
        if len(strayed):
            decomposer.rename(strayed)
        replaced = np.flatnonzero(decomposer.components.ids != old_ids)
        self._anchors[replaced] = 0.0
        for verdict in self.verdicts.values():
            verdict.forget(replaced)
            if isinstance(verdict.target, ContinuousTarget):
                verdict.target.relevel()
        start, stop = max(0, features.stop - self.plan.window), features.stop
        values = self.signal.feature(decomposer.components.filters, start, stop)
        if (unseen := decomposer.event_fitted).any():
            values[:, unseen] = features.get(start, stop)[:, unseen]
            values[:, replaced[unseen[replaced]]] = np.nan
        features.put(start, values)
        self._history.rebuild(values, start)


def _unit(rows: Array) -> Array:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)
