"""Locations, their trust marks and the network: the work that a ranking can do without.

It is done a piece an update, at set times of the signal, so it needs no thread and no clock.
"""

from collections import deque
from collections.abc import Sequence
from importlib import import_module

import numpy as np

from processors.snapshot import Head, Location, Network, SourceMap
from processors.streams import Array
from processors.unmixing.restart_stability import restart_likeness
from streamer.engine.notices import Notices
from streamer.engine.ranking.ranker import Ranker
from streamer.engine.ranking.target_results import ComponentResults
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.sources.component_locator import Locator
from streamer.engine.sources.coupling_network import measure_network, strong_partners
from streamer.engine.sources.task_sources import TaskSources
from streamer.engine.targets.base import Target
from streamer.engine.unmixing.blind_fit import Sample
from streamer.engine.unmixing.fit_result import Fit
from streamer.settings import SourceSettings

_LEADING = 3  # for each target
_LOCATE_EVERY_S = 8.0  # a newly confirmed component does not wait for this
_NETWORK_EVERY_S, _RESTART_EVERY_S, _RETRY_S = 45.0, 25.0, 5.0
_FIRST_S = 15.0
_RESTARTS, _LEAST_RESTARTS = 4, 2
_RESTART_ROWS, _RESTART_COMPONENTS = 12_000, 16
_TWIN_R = 0.8
_AT_SOURCE_M = 0.005  # two fits of one source in one head model agree so well


class SourceAnalysis:
    """Follows the leading, selected and confirmed components, and the targets' subspaces."""

    def __init__(
        self, plan: Plan, settings: SourceSettings, signal: Signal, notices: Notices
    ) -> None:
        self._plan, self._signal, self._notices = plan, signal, notices
        self._locates, self._locator = settings.locate, Locator(plan, settings)
        self.network: Network | None = None
        self.subspaces: dict[str, TaskSources] = {}
        self._mixtures: set[int] = set()
        self._partners: dict[int, int] = {}
        self._likeness: dict[int, deque[float]] = {}
        self._due_s = {"locate": 0.0, "restart": _FIRST_S, "network": _FIRST_S}
        self._ranked = False
        # Other methods leave each source in many components, which would all seem coupled.
        self._couples = settings.coupling and plan.method == "ica"
        if self._couples:  # compile now, and not amid the signal
            import_module("processors.coupling.mutual_information_kernel")

    @property
    def head(self) -> Head | None:
        return self._locator.head

    def add(self, target: Target) -> None:
        plan = self._plan
        if (
            self._locates
            and self._locator.has_model
            and not (plan.ranks_power or target.continuous)
        ):
            self.subspaces[target.name] = TaskSources(plan, self._signal, target)

    def collect(self) -> None:
        """Take in the new trials, which cannot wait."""
        for subspace in self.subspaces.values():
            subspace.collect()

    def source_map(self, id_: int) -> SourceMap | None:
        known = self._locator.located.get(id_)
        return known.source_map if known else None

    def location(self, fit: Fit, id_: int) -> Location | None:
        if (known := self._locator.located.get(id_)) is None:
            return None
        likeness, partner = self._likeness.get(id_, ()), self._partners.get(self._twin(fit, id_))
        location = Location(
            position_m=[round(value, 5) for value in known.position_m],
            goodness=known.goodness,
            poor=known.poor,
            stability=round(sum(likeness) / len(likeness), 3)
            if len(likeness) >= _LEAST_RESTARTS
            else None,
            coupled_to=partner if partner is not None and partner in fit.ids else None,
        )
        return {**location, "poor": True, "mixture": True} if id_ in self._mixtures else location

    def update(self, fit: Fit, ranker: Ranker, memory_start: int, slowed: int, final: bool) -> None:
        """Do what is due, unless the session is behind. The end of a run finishes the locations."""
        locator, survived, time_s = self._locator, self._notices.survived, self._signal.time_s
        by_target = list(ranker.by_target.values())
        locator.prune(fit)
        self._likeness = {id_: v for id_, v in self._likeness.items() if id_ in locator.located}
        began, self._ranked = self._ranked, any(each.is_tested for each in by_target)
        # What a ranking has as its events pause is shown until they go on.
        pausing = [each for each in by_target if each.held and each.held.step == ranker.n_steps]
        at_once, busy = final or bool(pausing), False
        if (slowed > 1 and not pausing) or not (self._ranked and (began or at_once)):
            return
        order = _order(fit.ids, by_target)
        if self._locates:
            with survived("Locating", "The ranking goes on without new locations."):
                busy = locator.prepare(fit, time_s)
                while at_once and locator.prepare(fit, time_s):
                    pass
                if at_once or not busy:
                    self._locate(fit, by_target, order, at_once)
                    self._scan(fit, ranker, by_target if final else pausing)
        if busy and not final:
            return
        if self._couples and (self._take("network", _NETWORK_EVERY_S) or final):
            self.network, self._partners = None, {}
            with survived("Measuring the coupling", "The ranking goes on without a network."):
                self.network = measure_network(self._plan, self._signal, fit, order, ranker.barred)
                if self.network:
                    self._partners = strong_partners(self.network)
                else:
                    self._due_s["network"] = time_s + _RETRY_S
        elif locator.located and self._take("restart", _RESTART_EVERY_S):
            with survived("Restarting the ICA", "The stability of locations is not measured."):
                self._restart(fit, order, memory_start)

    def _take(self, work: str, every_s: float) -> bool:
        time_s = self._signal.time_s
        if due := time_s >= self._due_s[work]:
            self._due_s[work] = time_s + every_s - 0.1
        return due

    def _locate(
        self, fit: Fit, by_target: Sequence[ComponentResults], order: list[int], final: bool
    ) -> None:
        locator, ids, time_s = self._locator, fit.ids, self._signal.time_s
        confirmed = np.any(
            [results.confirmed | (ids == results.selected) for results in by_target], axis=0
        )
        leading = order[: (1 + final) * _LEADING * len(by_target)]
        wanted = [slot for slot in order if confirmed[slot] or slot in leading]
        waiting = [slot for slot in wanted if confirmed[slot] and ids[slot] not in locator.located]
        if final or self._take("locate", _LOCATE_EVERY_S):
            locator.locate(fit, time_s, wanted, wanted if final else order[: len(by_target)])
        elif waiting:
            locator.locate(fit, time_s, waiting, ())

    def _scan(self, fit: Fit, ranker: Ranker, ending: Sequence[ComponentResults]) -> None:
        """Scan the subspaces that are due, and mark the components that mix their sources.

        A target must have confirmed a component, so sources keep to the error rate of those.
        """
        mixed, placed = set[int](), set[int]()
        for name, subspace in self.subspaces.items() if self._locator.is_ready else ():
            results = ranker.by_target[name]
            ids = set(fit.ids[results.confirmed].tolist()) - ranker.barred
            if ids and subspace.is_due(fit, results in ending):
                subspace.scan(fit, self._locator)
            sources_m = np.reshape([each["position_m"] for each in subspace.sources], (-1, 3))
            for id_ in ids & self._locator.located.keys():
                apart_m = np.linalg.norm(sources_m - self._locator.located[id_].position_m, axis=1)
                if (apart_m < _AT_SOURCE_M).any():
                    placed.add(id_)
                elif len(sources_m) > 1:
                    mixed.add(id_)
        self._mixtures = mixed - placed

    def _restart(self, fit: Fit, order: list[int], memory_start: int) -> None:
        """Restart the ICA among the located components and those most easily mixed with them."""
        signal = self._signal
        blind = [slot for slot in order if fit.kinds[slot] == "ica"]
        located = [slot for slot in blind if fit.ids[slot] in self._locator.located]
        # The best always take part, and the others take turns.
        turns = [len(self._likeness.get(id_, ())) for id_ in fit.ids.tolist()]
        waiting = sorted(located[_LEADING:], key=lambda slot: turns[slot])
        located = (located[:_LEADING] + waiting)[: _RESTART_COMPONENTS // 2]
        numbers = signal.stretches(memory_start, _RESTART_ROWS)
        if not located or len(blind) < 2 or len(numbers) < 2 * _RESTART_COMPONENTS:
            return
        near = np.abs(fit.topographies @ fit.topographies[located].T).max(axis=1)
        rivals = sorted(set(blind) - set(located), key=lambda slot: -near[slot])
        filters = fit.filters[(located + rivals)[:_RESTART_COMPONENTS]]
        courses = Sample(signal.rows_at, numbers, memory_start).through(filters)
        rng = np.random.default_rng((self._plan.seed, signal.n_rows))
        found = restart_likeness(courses, rng)
        for id_, value in zip(fit.ids[located].tolist(), found.tolist(), strict=False):
            self._likeness.setdefault(id_, deque(maxlen=_RESTARTS)).append(value)

    def _twin(self, fit: Fit, id_: int) -> int:
        """Give the blind component that a guided one repeats, and for any other its own id."""
        slot, n_blind = int(np.argmax(fit.ids == id_)), self._plan.n_blind
        if slot < n_blind or not self._partners:
            return id_
        likeness = np.abs(fit.filters[:n_blind] @ (fit.covariance @ fit.filters[slot]))
        return int(fit.ids[likeness.argmax()]) if likeness.max() > _TWIN_R else id_


def _order(ids: Array, by_target: Sequence[ComponentResults]) -> list[int]:
    """Give all filled slots: the selected ones, and then by their best rank for any target."""
    ranks = [
        np.where(ids == results.selected, -1, _ranks(np.where(ids >= 0, results.mi, -np.inf)))
        for results in by_target
        if results.is_tested
    ]
    order = np.argsort(np.min(ranks, axis=0), kind="stable")
    return order[ids[order] >= 0].tolist()


def _ranks(values: Array) -> Array:
    return np.argsort(np.argsort(-values, kind="stable"))
