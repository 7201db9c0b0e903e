"""Locations, their trust marks and the network: the work that a ranking can do without.

It is done a piece an update, at set times of the signal, so it needs no thread and no clock.
"""

from collections import deque
from importlib import import_module

import numpy as np

from processors.localisation.stability import restart_likeness
from processors.snapshot import Location, Network
from processors.streams import Array
from streamer.engine.analysis import Analysis
from streamer.engine.locator import Locator
from streamer.engine.network import measure_network, strong_partners
from streamer.engine.notices import Notices

_LEADING = 3  # for each target
_LOCATE_EVERY_S = 4.0
_NETWORK_EVERY_S, _RESTART_EVERY_S, _RETRY_S = 45.0, 25.0, 5.0
_FIRST_S = 15.0
_RESTARTS, _LEAST_RESTARTS = 4, 2
_RESTART_ROWS, _RESTART_COMPONENTS = 12_000, 16
_TWIN_R = 0.8


class Sources:
    """Follows the leading, the selected and the confirmed components."""

    def __init__(self, analysis: Analysis, notices: Notices) -> None:
        self._analysis, self._notices = analysis, notices
        self._settings = analysis.plan.settings.sources
        self.locator = Locator(analysis)
        self.network: Network | None = None
        self._partners: dict[int, int] = {}
        self._likeness: dict[int, deque[float]] = {}
        self._due_s = {"locate": 0.0, "restart": _FIRST_S, "network": _FIRST_S}
        self._ranked = False
        # Other methods leave each source in many components, which would all seem coupled.
        self._couples = (
            self._settings.coupling and analysis.plan.settings.decomposition.method == "ica"
        )
        if self._couples:
            import_module("processors.coupling.kernel")  # compiles now, and not amid the signal

    def location(self, id_: int) -> Location | None:
        if (place := self.locator.places.get(id_)) is None:
            return None
        likeness, partner = self._likeness.get(id_, ()), self._partners.get(self._twin(id_))
        return Location(
            position_m=[round(value, 5) for value in place.position_m],
            goodness=place.goodness,
            poor=place.poor,
            stability=round(sum(likeness) / len(likeness), 3)
            if len(likeness) >= _LEAST_RESTARTS
            else None,
            coupled_to=partner if partner is not None and partner in self._analysis.ids else None,
        )

    def update(self, slowed: int, final: bool) -> None:
        """Do what is due, unless the session is behind. The end of a run finishes the locations."""
        analysis, survived = self._analysis, self._notices.survived
        self.locator.prune()
        self._likeness = {id_: v for id_, v in self._likeness.items() if id_ in self.locator.places}
        began, self._ranked = self._ranked, any(v.test for v in analysis.verdicts.values())
        if slowed > 1 or not (self._ranked and (began or final)):
            return
        order, busy = self._order(), False
        if self._settings.locate:
            with survived("Locating", "The ranking goes on without new locations."):
                busy = self.locator.prepare()
                while final and self.locator.prepare():
                    pass
                if final or not busy:
                    self._locate(order, final)
        if busy and not final:
            return
        if self._couples and (self._take("network", _NETWORK_EVERY_S) or final):
            self.network, self._partners = None, {}
            with survived("Measuring the coupling", "The ranking goes on without a network."):
                self.network = measure_network(analysis, order)
                if self.network:
                    self._partners = strong_partners(self.network)
                else:
                    self._due_s["network"] = analysis.signal.time_s + _RETRY_S
        elif self.locator.places and self._take("restart", _RESTART_EVERY_S):
            with survived("Restarting the ICA", "The stability of locations is not measured."):
                self._restart(order)

    def _take(self, work: str, every_s: float) -> bool:
        time_s = self._analysis.signal.time_s
        if due := time_s >= self._due_s[work]:
            self._due_s[work] = time_s + every_s - 0.1
        return due

    def _order(self) -> list[int]:
        """Give all places: the selected ones, and then by their best rank for any target."""
        ids, verdicts = self._analysis.ids, self._analysis.verdicts.values()
        ranks = [
            np.where(ids == v.selected, -1, _ranks(np.where(ids >= 0, v.mi, -np.inf)))
            for v in verdicts
            if v.test
        ]
        order = np.argsort(np.min(ranks, axis=0), kind="stable")
        return order[ids[order] >= 0].tolist()

    def _locate(self, order: list[int], final: bool) -> None:
        ids, verdicts = self._analysis.ids, self._analysis.verdicts.values()
        confirmed = np.any([v.confirmed | (ids == v.selected) for v in verdicts], axis=0)
        leading = order[: (1 + final) * _LEADING * len(verdicts)]
        wanted = [p for p in order if confirmed[p] or p in leading]
        unplaced = [p for p in wanted if confirmed[p] and ids[p] not in self.locator.places]
        if final or self._take("locate", _LOCATE_EVERY_S):
            self.locator.locate(wanted, wanted if final else order[: len(verdicts)])
        elif unplaced:
            self.locator.locate(unplaced, ())

    def _restart(self, order: list[int]) -> None:
        """Restart the ICA among the located components and those most easily mixed with them."""
        analysis, plan, signal = self._analysis, self._analysis.plan, self._analysis.signal
        blind = [place for place in order if analysis.decomposer.kind(place) == "ica"]
        located = [place for place in blind if analysis.ids[place] in self.locator.places]
        # The best always take part, and the others take turns.
        turns = [len(self._likeness.get(id_, ())) for id_ in analysis.ids.tolist()]
        waiting = sorted(located[_LEADING:], key=lambda place: turns[place])
        located = (located[:_LEADING] + waiting)[: _RESTART_COMPONENTS // 2]
        numbers = signal.stretches(analysis.decomposer.memory.start, _RESTART_ROWS)
        if not located or len(blind) < 2 or len(numbers) < 2 * _RESTART_COMPONENTS:
            return
        near = np.abs(analysis.topographies @ analysis.topographies[located].T).max(axis=1)
        rivals = sorted(set(blind) - set(located), key=lambda place: -near[place])
        filters = analysis.decomposer.components.filters[(located + rivals)[:_RESTART_COMPONENTS]]
        sources = signal.rows.take(numbers.ravel()) @ filters.T.astype(np.float32)
        rng = np.random.default_rng((plan.settings.seed, signal.rows.stop))
        found = restart_likeness(sources.reshape(*numbers.shape, -1), rng)
        for id_, value in zip(analysis.ids[located].tolist(), found.tolist(), strict=False):
            self._likeness.setdefault(id_, deque(maxlen=_RESTARTS)).append(value)

    def _twin(self, id_: int) -> int:
        """Give the blind component that a guided one repeats, and for any other its own id."""
        decomposer, n_blind = self._analysis.decomposer, self._analysis.plan.n_blind
        place = int(np.argmax(self._analysis.ids == id_))
        if place < n_blind or not self._partners or decomposer.whitening is None:
            return id_
        filters = decomposer.components.filters
        likeness = np.abs(filters[:n_blind] @ (decomposer.whitening.covariance @ filters[place]))
        return int(self._analysis.ids[likeness.argmax()]) if likeness.max() > _TWIN_R else id_


def _ranks(values: Array) -> Array:
    return np.argsort(np.argsort(-values, kind="stable"))
