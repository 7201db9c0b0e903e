"""Puts the components and the rankings into a snapshot's plain types."""

import numpy as np

from processors.snapshot import Component, Entry, Ranking
from streamer.engine.analysis import Analysis
from streamer.engine.sources import Sources
from streamer.engine.verdict import Verdict


class Describer:
    """Keeps the long lists from one snapshot to the next, since they change only at a refit."""

    def __init__(self, analysis: Analysis, sources: Sources) -> None:
        self._analysis, self._sources = analysis, sources
        self._listed: object = None
        self._topographies: list[list[float]] = []
        self._filters: list[list[float]] = []

    def components(self) -> list[Component]:
        analysis, decomposer = self._analysis, self._analysis.decomposer
        if decomposer.whitening is None:
            return []
        if self._listed is not decomposer.components:
            self._listed = decomposer.components
            self._topographies = analysis.topographies.round(6).tolist()
            filters = decomposer.components.filters * decomposer.whitening.scale
            self._filters = filters.round(6).tolist()
        peaks, names = np.abs(analysis.topographies).argmax(axis=1), list(analysis.verdicts)
        components, artifacts = [], analysis.artifacts
        for place, id_ in enumerate(analysis.ids.tolist()):
            if id_ < 0:
                continue
            guided = decomposer.kind(place) == "guided"
            reactivity = decomposer.reactivity.get(place, {})
            components.append(
                Component(
                    id=id_,
                    kind=decomposer.kind(place),
                    topography=self._topographies[place],
                    filter=self._filters[place],
                    peak_channel=analysis.plan.channels[peaks[place]].name,
                    artifact=artifacts.get(id_),
                    location=self._sources.location(id_),
                    target=names[place - analysis.plan.n_blind] if guided else None,
                    reactivity={n: round(r, 5) for n, r in reactivity.items()} if guided else None,
                )
            )
        return components

    def ranking(self, verdict: Verdict) -> Ranking:
        return Ranking(
            n_events=verdict.n_events,
            total_events=verdict.target.total,
            continuous=verdict.target.continuous,
            log10_threshold=round(verdict.log10_threshold, 3),
            selected=verdict.selected,
            pinned=verdict.pinned is not None,
            settled=verdict.is_settled(self._analysis.ids),
            entries=self._entries(verdict),
            map=self._map(verdict),
        )

    def _entries(self, verdict: Verdict) -> list[Entry]:
        if not verdict.trials and not verdict.confirmed.any():
            return []
        ids, test = self._analysis.ids.tolist(), verdict.test
        alpha = self._analysis.plan.settings.ranking.alpha
        untested = np.ones(len(ids))
        chances = (test.p, test.p_corrected) if test else (untested, untested)
        mi, threshold, p, corrected = (
            values.round(8).tolist()
            for values in (np.maximum(verdict.mi, 0.0), verdict.mi_threshold, *chances)
        )
        evidence, at_s = verdict.evidence.log10.round(3).tolist(), verdict.confirmed_at_s.round(3)
        confirmed = verdict.confirmed.tolist()
        return [
            Entry(
                id=ids[place],
                mi=mi[place],
                mi_threshold=threshold[place],
                p=p[place],
                p_corrected=corrected[place],
                significant=corrected[place] <= alpha,
                log10_evidence=evidence[place],
                confirmed=confirmed[place],
                confirmed_at_s=float(at_s[place]) if confirmed[place] else None,
            )
            for place in np.argsort(-verdict.mi, kind="stable").tolist()
            if ids[place] >= 0
        ]

    def _map(self, verdict: Verdict) -> list[float] | None:
        """Add up the confirmed topographies' squares, each weighted by its MI."""
        analysis = self._analysis
        used = verdict.confirmed & ~np.isin(analysis.ids, list(analysis.barred_for(verdict)))
        if not used.any():
            return None
        combined = np.sqrt(np.maximum(verdict.mi[used], 1e-9) @ analysis.topographies[used] ** 2)
        return (combined / combined.max()).round(4).tolist()
