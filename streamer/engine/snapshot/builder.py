"""Puts the stages' present results into a snapshot's plain types."""

from collections.abc import Sequence

import numpy as np

from processors.snapshot import (
    FORMAT,
    Action,
    Component,
    EventRelated,
    Evoked,
    Health,
    Ranking,
    Sensors,
    Site,
    Snapshot,
    State,
    StimulusTrain,
)
from streamer.engine.decoding.decoder import Decoder
from streamer.engine.event_related_averages import Averager
from streamer.engine.notices import Notices
from streamer.engine.place.stage import PlaceStage
from streamer.engine.ranking.mi_window import Spectrum
from streamer.engine.ranking.ranker import Ranker
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.signal.stimulus_bridging import Pulses
from streamer.engine.sites.stage import SiteStage
from streamer.engine.snapshot.decoder_and_loop import decoding
from streamer.engine.snapshot.held_rankings import HeldRankings
from streamer.engine.snapshot.plot_data import detail, event_related
from streamer.engine.snapshot.rankings import ranking
from streamer.engine.snapshot.sites import describe_foci, describe_silence, describe_sites
from streamer.engine.snapshot.sulcus import evoked, reversal
from streamer.engine.sources.source_analysis import SourceAnalysis
from streamer.engine.sulcus_search import SulcusStage
from streamer.engine.unmixing.fit_result import Fit


class SnapshotBuilder:
    """Keeps the long lists from one snapshot to the next: they change only at a refit or a bet."""

    def __init__(
        self,
        plan: Plan,
        sensors: Sensors,
        *,
        signal: Signal,
        ranker: Ranker,
        site_stage: SiteStage,
        place_stage: PlaceStage,
        sulcus_stage: SulcusStage,
        pulses: Pulses,
        source_analysis: SourceAnalysis,
        averager: Averager,
        notices: Notices,
    ) -> None:
        self._plan, self._sensors, self._signal = plan, sensors, signal
        self._ranker, self._source_analysis, self._notices = ranker, source_analysis, notices
        self._site_stage, self._place_stage = site_stage, place_stage
        self._sites: dict[str, tuple[object, list[Site]]] = {}
        self._sulcus_stage, self._pulses = sulcus_stage, pulses
        self._evoked: dict[str, tuple[object, Evoked]] = {}
        self._averager = averager
        self._related: dict[str, tuple[object, EventRelated | None]] = {}
        self._held = HeldRankings(plan, ranker)
        self._listed: Fit | None = None
        self._topographies: list[list[float]] = []
        self._filters: list[list[float]] = []
        self._peaks: list[str] = []

    def snapshot(
        self,
        fit: Fit | None,
        decoder: Decoder | None,
        state: State,
        actions: Sequence[Action],
        *,
        with_curves: bool,
    ) -> Snapshot:
        plan, signal, ranker = self._plan, self._signal, self._ranker
        over_all = ranker.over_all_trials() if state == "ended" else {}
        snapshot = Snapshot(
            format=FORMAT,
            time_s=round(signal.time_s, 3),
            channels=[channel.name for channel in plan.channels],
            components=self._components(fit) if fit else [],
            rankings={name: self._ranking(name, over_all.get(name)) for name in ranker.by_target},
            decoder=decoding(decoder) if decoder else None,
            health=self._health(state),
            excluded=sorted(ranker.excluded),
            actions=list(actions),
            detail=detail(
                plan,
                self._sensors,
                signal,
                fit=fit,
                ranker=ranker,
                source_analysis=self._source_analysis,
                evoked=self._averages(),
                related=self._event_related() if with_curves else {},
                with_curves=with_curves,
            ),
        )
        self._held.add_to(snapshot, with_curves)
        return snapshot

    def _ranking(self, name: str, over_all: Spectrum | None) -> Ranking:
        plan, results, search = (
            self._plan,
            self._site_stage.by_target[name],
            self._place_stage.searches[name],
        )
        bad = self._signal.bad
        statuses, place = results.statuses, search.place
        silence = self._site_stage.silences.get(name)
        if name not in self._sites or self._sites[name][0] is not statuses:
            listed = describe_sites(plan, results, silence, bad) if plan.n_sites else []
            self._sites[name] = statuses, listed
        named = None if place is None else plan.channels[place].name
        return ranking(
            name,
            plan,
            self._ranker,
            sites=self._sites[name][1],
            n_open=int(np.sum(silence.undecided if silence else statuses.status == "open")),
            silence=describe_silence(silence) if silence else None,
            pace_s=pace.pace_s if (pace := self._site_stage.paces.get(name)) else None,
            place=named,
            foci=describe_foci(plan, search.foci, self._sites[name][1]),
            hidden=[plan.channels[at].name for at in np.flatnonzero(results.hidden)],
            reversal=reversal(plan, self._sulcus_stage.found.get(name)),
            subspace=self._source_analysis.subspaces.get(name),
            over_all=over_all,
        )

    def _averages(self) -> dict[str, Evoked]:
        for name, sulcus in self._sulcus_stage.found.items():
            if name not in self._evoked or self._evoked[name][0] != (sulcus, sulcus.n_assessments):
                listed = evoked(
                    self._plan,
                    sulcus,
                    self._sulcus_stage.patches,
                    self._signal.bad,
                    self._pulses.is_bridging,
                )
                self._evoked[name] = (sulcus, sulcus.n_assessments), listed
        return {name: listed for name, (_, listed) in self._evoked.items()}

    def _event_related(self) -> dict[str, EventRelated]:
        for name, averages in self._averager.averages.items():
            state = averages, averages.n_changes
            if name not in self._related or self._related[name][0] != state:
                self._related[name] = state, event_related(averages, len(self._plan.picks))
        return {name: listed for name, (_, listed) in self._related.items() if listed}

    def _health(self, state: State) -> Health:
        notices, channels = self._notices, self._plan.channels
        return Health(
            state=state,
            lag_s=0.0,
            gaps=notices.gaps,
            lost_samples=notices.lost_samples,
            masked_s=round(notices.masked_s, 2),
            dropped_events=notices.dropped_events,
            late_markers=notices.late_markers,
            bad_channels=[channels[index].name for index in np.flatnonzero(self._signal.bad)],
            warnings=notices.warnings,
            log=list(notices.log),
            trains=[
                StimulusTrain(
                    start_s=round(train.start_s, 2),
                    stop_s=round(train.stop_s, 2),
                    contacts=[channels[index].name for index in train.pair],
                )
                for train in self._signal.trains
            ],
        )

    def _components(self, fit: Fit) -> list[Component]:
        if self._listed is not fit:
            self._listed = fit
            self._topographies = fit.topographies.round(6).tolist()
            self._filters = (fit.filters * fit.scale).round(6).tolist()
            peaks = np.abs(fit.topographies).argmax(axis=1).tolist()
            self._peaks = [self._plan.channels[index].name for index in peaks]
        names = list(self._ranker.by_target)
        components = []
        for slot, id_ in enumerate(fit.ids.tolist()):
            if id_ < 0:
                continue
            guided, reactivity = fit.kinds[slot] == "guided", fit.reactivity.get(slot, {})
            components.append(
                Component(
                    id=id_,
                    kind=fit.kinds[slot],
                    topography=self._topographies[slot],
                    filter=self._filters[slot],
                    peak_channel=self._peaks[slot],
                    artifact=fit.artifacts.get(id_),
                    location=self._source_analysis.location(fit, id_),
                    target=names[slot - self._plan.n_blind] if guided else None,
                    reactivity={n: round(r, 5) for n, r in reactivity.items()} if guided else None,
                )
            )
        return components
