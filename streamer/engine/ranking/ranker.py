"""At each update: slide the histograms, test them against surrogates, and bet."""

from collections.abc import Mapping

import numpy as np

from processors.errors import InputError, choices
from processors.evidence.e_process import MAY_RESPOND
from processors.features.base import Feature
from processors.mi.amplitude_bins import BinHistory
from processors.mi.surrogate_test import surrogate_test
from processors.signal.ring_buffer import Ring
from processors.snapshot import Action, Confirmation
from processors.streams import Array
from processors.unmixing.component_matching import unit_rows
from streamer.engine.ranking.component_evidence import ComponentEvidence, Record
from streamer.engine.ranking.feature_history import FlickerHistories, rewrite_past
from streamer.engine.ranking.mi_window import RankingWindow
from streamer.engine.ranking.narrow_bands import Rhythms
from streamer.engine.ranking.target_results import ComponentResults
from streamer.engine.setup.plan import Plan
from streamer.engine.setup.previous_session import Carried
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.targets.base import Target
from streamer.engine.targets.continuous import ContinuousTarget
from streamer.engine.unmixing.decomposer import Decomposer
from streamer.engine.unmixing.fit_result import Fit
from streamer.settings import RankingSettings

_STILL_CONFIRMED_R = 0.7
_MOST_RHYTHMS = 6


class Ranker:
    """Keeps a `ComponentResults` for each target, and the components' features that they share.

    Attributes
    ----------
    excluded : set of int
        The ids that the user has ruled out.
    """

    def __init__(
        self,
        plan: Plan,
        settings: RankingSettings,
        signal: Signal,
        decomposer: Decomposer,
        carried: Mapping[str, Carried],
    ) -> None:
        self._carried = carried
        self._plan, self._settings = plan, settings
        self._signal, self._decomposer = signal, decomposer
        self._components = decomposer.components  # those that the features describe
        self._filters = decomposer.tested_filters
        self._features = Ring(plan.history, plan.n_columns)
        self._history = BinHistory(plan.history, plan.n_columns, settings.bins)
        self._rhythms = Rhythms(plan, signal)
        self._flickers = FlickerHistories(plan, signal, settings.bins, decomposer.event_fitted)
        self._anchors = np.zeros((plan.n_slots, len(plan.picks)))
        self._round_start = 0
        self._records: dict[str, Record] = {}
        self.by_target: dict[str, ComponentResults] = {}
        self.excluded: set[int] = set()

    @property
    def n_steps(self) -> int:
        return self._features.stop

    @property
    def window(self) -> tuple[int, int]:
        stop = self.n_steps
        return min(max(self._round_start, stop - self._plan.window), stop), stop

    @property
    def barred(self) -> set[int]:
        """The ids that no control signal or map is made from."""
        fit = self._decomposer.fit
        return self.excluded | set(fit.artifacts if fit else ())

    def barred_for(self, fit: Fit, name: str) -> set[int]:
        """Add the other targets' guided components.

        They pick up this target's response too, but have their own target's topography.
        """
        guided = zip(self.by_target, fit.ids[self._plan.n_blind :].tolist(), strict=False)
        return self.barred | {id_ for other, id_ in guided if other != name}

    def notable(self) -> Array:
        """Mark the slots that any target suspects of a response, or finds in the present window."""
        marked = np.zeros(self._plan.n_slots, bool)
        for results in self.by_target.values():
            marked |= results.may_respond | (results.p <= self._settings.alpha)
        return marked

    def recent_features(self, slots: list[int], own: Feature | None = None) -> Array:
        """Give one window's length of these slots' ranked feature, or a target's `own`.

        Blind components come through their present filters. Those fitted to the events come
        through the filter of their time, which had seen nothing of that step or after it.
        """
        ring = self._flickers.past[own] if own else self._features
        return ring.get(max(0, self.n_steps - self._plan.window), self.n_steps, slots)

    def band_hz(self, results: ComponentResults, slot: int) -> list[float] | None:
        """Give the band in which a slot's MI with a target is measured; None for a waveform."""
        if own := results.target.own_feature:
            return own.reported_hz()
        return self._rhythms.reported_hz(slot)

    def record(self, name: str) -> list[Confirmation]:
        return self._records[name].entries

    def add(self, target: Target) -> None:
        plan, settings = self._plan, self._settings
        record = self._records.setdefault(target.name, Record([c.name for c in plan.channels]))
        old, own = self.by_target.get(target.name), target.own_feature
        history = self._flickers.histories[own] if own else self._history
        self.by_target[target.name] = results = ComponentResults(
            target,
            RankingWindow(target, settings, history, plan.seed),
            ComponentEvidence(target, plan, self._signal, self._decomposer, record),
            unbiased=settings.bias_correction == "surrogate",
        )
        if old:
            results.pinned, results.carried = old.pinned, old.carried
        elif carried := self._carried.get(target.name):
            results.pinned, results.carried = carried.id if carried.pinned else None, carried
        self._select()

    def update(self) -> None:
        signal, decomposer = self._signal, self._decomposer
        filters, start = self._filters, self.n_steps
        fresh = signal.feature(filters, start, signal.n_steps)
        self._features.append(fresh)
        self._rhythms.advance(len(fresh))
        if decomposer.components is self._components:
            self._history.append(self._rhythms.substituted(filters, fresh))
            self._flickers.append(filters, start, signal.n_steps)
        else:
            self._adopt()
        if decomposer.fit is None:
            return
        self._test()
        if self._dissolve_emptied(decomposer.fit):
            self._adopt()
            self._test()
        fit = decomposer.fit
        for results in self.by_target.values():
            results.bet(fit)
            grown = results.grown_tenfold(self.n_steps)
            self._anchors[grown] = fit.topographies[grown]
        self._select()

    def act(self, action: Action) -> None:
        fit, kind, id_ = self._decomposer.fit, action["action"], action["id"]
        present = [id_ for id_ in fit.ids.tolist() if id_ >= 0] if fit else []
        if kind in ("pin", "exclude") and id_ not in present:
            raise InputError(
                f"There is no component {id_} to {kind}. The ids are {sorted(present)}."
            )
        if kind in ("pin", "unpin"):
            if (name := action["target"]) not in self.by_target:
                raise InputError(
                    f"There is no target {name!r}. Choose from {choices(self.by_target)}."
                )
            self.by_target[name].pinned = id_ if kind == "pin" else None
            self.by_target[name].carried = None
        elif kind == "new_block":
            self._new_block()
        elif kind == "include":
            self.excluded -= {id_}
        elif id_ is not None:
            self.excluded.add(id_)
            for results in self.by_target.values():
                results.pinned = None if results.pinned == id_ else results.pinned
        self._select()

    def _new_block(self) -> None:
        """Clear the window. The decomposition and the user's choices stay; `add` does the rest."""
        self._round_start = self._signal.n_steps
        for record in self._records.values():
            record.clear(self._signal.time_s)
        self._anchors[:] = 0.0

    def _test(self) -> None:
        """Slide every target's histograms to the present window, and test them together."""
        by_target, settings = self.by_target.values(), self._settings
        spectra = {
            t: t.window.slide(*self.window).take(t.evidence.columns, axis=1) for t in by_target
        }
        ready = {
            results: spectrum for results, spectrum in spectra.items() if results.window.is_testable
        }
        tests = surrogate_test(list(ready.values()), settings.alpha, settings.correction)
        tested = dict(zip(ready, tests, strict=True))
        counted = self._history.counts(*self.window).sum(axis=0)
        for results in by_target:
            coverage = counted[results.evidence.columns] / max(counted.max(), 1)
            results.accept(spectra[results], tested.get(results), coverage)

    def _dissolve_emptied(self, fit: Fit) -> bool:
        """End the ids of confirmed components that have lost their response, and tell if any had.

        Those that the user or a label has spoken for keep their ids, and so their standing.
        """
        by_target = self.by_target.values()
        spared = self.barred | {results.pinned for results in by_target}
        emptied = {slot for results in by_target for slot in results.emptied(fit)}
        if slots := sorted(slot for slot in emptied if fit.ids[slot] not in spared):
            self._decomposer.rename(np.array(slots))
        return bool(slots)

    def _select(self) -> None:
        if fit := self._decomposer.fit:
            for name, results in self.by_target.items():
                results.select(fit, self.barred_for(fit, name), self._signal.time_s)

    def _adopt(self) -> None:
        """Make the histograms describe the filters now shown."""
        decomposer, features = self._decomposer, self._features
        old_ids, old_filters = self._components.ids, self._components.filters
        fit = decomposer.fit
        assert fit is not None
        # Many small steps can carry an id to another source. A confirmation must not go with it.
        anchors = unit_rows(self._anchors * fit.good)
        likeness = np.abs(np.einsum("kc,kc->k", anchors, fit.topographies))
        kept = (fit.ids == old_ids) & (fit.ids >= 0)
        strayed = np.flatnonzero(kept & anchors.any(axis=1) & (likeness < _STILL_CONFIRMED_R))
        if len(strayed):
            decomposer.rename(strayed)
        self._components, fit = decomposer.components, decomposer.fit or fit
        replaced = np.flatnonzero(fit.ids != old_ids)
        self._anchors[replaced] = 0.0
        for results in self.by_target.values():
            heirs = results.hand_over(old_ids, old_filters, fit)
            self.excluded |= {heirs[id_] for id_ in self.excluded & heirs.keys()} - set(old_ids)
            if isinstance(target := results.target, ContinuousTarget):
                target.relevel()
        start, stop = max(0, features.stop - self._plan.window), features.stop
        self._filters, slots = decomposer.tested_filters, self._plan.column_slots
        values = self._signal.feature(self._filters, start, stop)
        replaced = np.flatnonzero(np.isin(slots, replaced))
        event_fitted = decomposer.event_fitted[slots]
        rewrite_past(features, values, event_fitted=event_fitted, replaced=replaced)
        values = self._rhythms.refit(self._filters, values, replaced, self._responses())
        self._history.rebuild(values, start)
        self._flickers.rebuild(self._filters, start, stop, replaced)

    def _responses(self) -> dict[int, list[Target]]:
        """Give the slots of the blind components with most evidence, and what they may follow."""
        if not (by_target := list(self.by_target.values())):
            return {}
        log10 = np.array([results.log10_evidence for results in by_target])
        responds = (log10 >= MAY_RESPOND) & ~self._decomposer.event_fitted
        return {
            slot: [t.target for t, own in zip(by_target, responds[:, slot], strict=True) if own]
            for slot in np.argsort(-(log10 * responds).max(axis=0))[:_MOST_RHYTHMS].tolist()
        }
