"""At each update: slide the histograms, test them against surrogates, and bet."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from processors.errors import InputError, choices
from processors.evidence.e_process import MAY_RESPOND
from processors.features.base import Feature
from processors.mi.amplitude_bins import BinHistory
from processors.signal.ring_buffer import Ring
from processors.snapshot import Action
from processors.streams import Array
from processors.unmixing.component_matching import Components, unit_rows
from streamer.engine.ranking.component_evidence import ComponentEvidence, Record
from streamer.engine.ranking.feature_history import FlickerHistories, rewrite_past
from streamer.engine.ranking.mi_window import RankingWindow, Spectrum, tested
from streamer.engine.ranking.narrow_bands import Rhythms
from streamer.engine.ranking.target_results import ComponentResults, Ranked
from streamer.engine.setup.plan import Plan
from streamer.engine.setup.previous_session import Carried
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.targets.base import Target
from streamer.engine.targets.continuous import ContinuousTarget
from streamer.engine.unmixing.blind_fit import kept
from streamer.engine.unmixing.decomposer import Decomposer
from streamer.engine.unmixing.fit_result import Fit
from streamer.settings import RankingSettings

_STILL_CONFIRMED_R = 0.7
_MOST_RHYTHMS = 6


class Selected(NamedTuple):
    """A target's selected component. `slot` is None if only a held ranking still has it."""

    id: int
    slot: int | None
    filter: Array
    topography: Array
    band_hz: list[float] | None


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
        return self.barred | set(fit.artifacts) | {id_ for other, id_ in guided if other != name}

    def notable(self) -> Array:
        """Mark the slots that any target suspects of a response, or finds in the present window."""
        marked = np.zeros(self._plan.n_slots, bool)
        for results in self.by_target.values():
            marked |= results.may_respond | (results.spectrum.p <= self._settings.alpha)
        return marked

    def recent_features(self, slots: list[int], own: Feature | None = None) -> Array:
        """Give one window's length of these slots' ranked feature, or a target's `own`.

        Blind components come through their present filters. Those fitted to the events come
        through the filter of their time, which had seen nothing of that step or after it.
        """
        ring = self._flickers.past[own] if own else self._features
        return ring.get(max(0, self.n_steps - self._plan.window), self.n_steps, slots)

    def ranked(self, name: str) -> Ranked | None:
        """Give the ranking that stands for a target; None before the first fit."""
        results, fit = self.by_target[name], self._decomposer.fit
        if results.held:
            return results.held
        return self._present(results, fit) if fit else None

    def selected(self, name: str) -> Selected | None:
        results, decomposer = self.by_target[name], self._decomposer
        if (id_ := results.selected) is None or not (decomposer.fit and decomposer.whitening):
            return None
        if id_ in (fit := decomposer.fit).ids:
            slot = fit.ids.tolist().index(id_)
            band_hz = self._bands_hz(results)[slot]
            return Selected(id_, slot, fit.filters[slot], fit.topographies[slot], band_hz)
        then = results.held
        assert then
        fit, slot = then.fit, then.fit.ids.tolist().index(id_)
        own = Components(fit.ids[[slot]], fit.filters[[slot]], fit.patterns[[slot]])
        if not own.are_usable_with(decomposer.whitening):
            own = kept(own, decomposer.whitening)
        return Selected(id_, None, own.filters[0], fit.topographies[slot], then.bands_hz[slot])

    def over_all_trials(self) -> dict[str, Spectrum]:
        """Give each target's spectrum of all its trials, by slot of its `ranked`."""
        if (fit := self._decomposer.fit) is None:
            return {}
        found = {
            name: each.held.all_trials if each.held else each.all_trials.measured(fit, *self.window)
            for name, each in self.by_target.items()
        }
        measured = {name: each for name, each in found.items() if each}
        return dict(zip(measured, tested([*measured.values()], self._settings), strict=True))

    def add(self, target: Target) -> None:
        plan, settings = self._plan, self._settings
        record = self._records.setdefault(target.name, Record([c.name for c in plan.channels]))
        old, own = self.by_target.get(target.name), target.own_feature
        history = self._flickers.histories[own] if own else self._history
        evidence = ComponentEvidence(target, plan, self._signal, self._decomposer, record)
        window = RankingWindow(target, settings, history, evidence.columns, plan.seed)
        self.by_target[target.name] = results = ComponentResults(window, evidence, plan)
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
            results.follow_pauses(self._present(results, fit), self.window, signal.time_s)
        self._select()

    def act(self, action: Action) -> None:
        fit, kind, id_ = self._decomposer.fit, action["action"], action["id"]
        shown = [each.held.fit for each in self.by_target.values() if each.held]
        present = {id_ for each in (fit, *shown) if each for id_ in each.ids.tolist()} - {-1}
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
        by_target = self.by_target.values()
        spectra = tested([each.window.slide(*self.window) for each in by_target], self._settings)
        for results, spectrum in zip(by_target, spectra, strict=True):
            results.spectrum = spectrum

    def _bands_hz(self, results: ComponentResults) -> list[list[float] | None]:
        """Give the band in which each slot's MI with a target is measured; None for a waveform."""
        if own := results.target.own_feature:
            return [own.reported_hz()] * self._plan.n_slots
        return self._rhythms.reported_hz

    def _present(self, results: ComponentResults, fit: Fit) -> Ranked:
        return Ranked(
            fit,
            results.spectrum,
            results.log10_evidence,
            results.confirmed_at_s.copy(),
            results.directions,
            self._bands_hz(results),
            self._records[results.target.name].entries,
        )

    def _strayed_from_held(self, fit: Fit) -> Array:
        """Mark the slots that have moved on from a held ranking, but for the user's choices."""
        by_target = self.by_target.values()
        spoken_for = self.excluded | {each.pinned for each in by_target}
        strayed = [each.held.strayed(fit, self._settings.alpha) for each in by_target if each.held]
        return np.any(strayed, axis=0) & [id_ not in spoken_for for id_ in fit.ids.tolist()]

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
                held, pinned = results.held, results.pinned
                if held and (pinned is None or pinned in held.fit.ids):
                    ranked: Ranked = held
                else:
                    ranked = self._present(results, fit)
                results.select(ranked, self.barred_for(ranked.fit, name), self._signal.time_s)

    def _adopt(self) -> None:
        """Make the histograms describe the filters now shown."""
        decomposer, features = self._decomposer, self._features
        old_ids, old_filters = self._components.ids, self._components.filters
        fit = decomposer.fit
        assert fit is not None
        # Many small steps can carry an id to another source. A confirmation must not go with it.
        anchors = unit_rows(self._anchors * fit.good)
        likeness = np.abs(np.einsum("kc,kc->k", anchors, fit.topographies))
        has_moved = anchors.any(axis=1) & (likeness < _STILL_CONFIRMED_R)
        has_moved |= self._strayed_from_held(fit)
        if len(strayed := np.flatnonzero(has_moved & (fit.ids == old_ids) & (fit.ids >= 0))):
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
