"""One target's part of a snapshot."""

from collections.abc import Collection

import numpy as np

from processors.snapshot import Answers, Entry, Ranking, Reversal, Silence, Site
from streamer.engine.ranking.ranker import Ranker
from streamer.engine.ranking.target_results import ComponentResults
from streamer.engine.setup.plan import Plan
from streamer.engine.targets.movement_timing import Answered
from streamer.engine.unmixing.fit_result import Fit


def ranking(
    name: str,
    plan: Plan,
    fit: Fit | None,
    ranker: Ranker,
    *,
    sites: list[Site],
    n_open: int,
    silence: Silence | None,
    pace_s: float | None,
    place: str | None,
    foci: list[str],
    hidden: list[str],
    reversal: Reversal | None,
) -> Ranking:
    results = ranker.by_target[name]
    target = results.target
    return Ranking(
        n_events=results.n_events,
        total_events=target.total,
        answers=_answers(target.answered) if target.answered else None,
        continuous=target.continuous,
        log10_threshold=round(plan.log10_threshold, 3),
        selected=results.selected,
        pinned=results.pinned is not None,
        carried=results.carried_id,
        settled=results.is_settled,
        entries=_entries(plan, fit, results, ranker) if fit else [],
        sites=sites,
        n_open=n_open if sites else 0,
        complete=bool(sites) and not n_open,
        silence=silence,
        pace_s=pace_s and round(pace_s, 3),
        place=place,
        foci=foci,
        hidden=hidden,
        reversal=reversal,
        record=ranker.record(name),
        contrast=list(target.contrast) if target.contrast else None,
        map=_map(fit, results, ranker.barred_for(fit, name)) if fit else None,
    )


def _answers(answered: Answered) -> Answers:
    delays_s = answered.delays_s
    return Answers(
        channel=answered.channel,
        n_cues=answered.n_cues,
        n_done=len(delays_s),
        delay_s=round(float(np.median(delays_s)), 2),
    )


def _entries(plan: Plan, fit: Fit, results: ComponentResults, ranker: Ranker) -> list[Entry]:
    if not results.n_events and not results.confirmed.any():
        return []
    ids, confirmed = fit.ids.tolist(), results.confirmed.tolist()
    mi, threshold, p, corrected = (
        values.round(8).tolist()
        for values in (
            np.maximum(results.mi, 0.0),
            results.mi_threshold,
            results.p,
            results.p_corrected,
        )
    )
    evidence, at_s = results.log10_evidence.round(3).tolist(), results.confirmed_at_s.round(3)
    target = results.target
    as_expected = (results.directions == target.expected).tolist()
    return [
        Entry(
            id=ids[slot],
            mi=mi[slot],
            band_hz=ranker.band_hz(results, slot),
            mi_threshold=threshold[slot],
            p=p[slot],
            p_corrected=corrected[slot],
            significant=corrected[slot] <= plan.alpha,
            log10_evidence=evidence[slot],
            confirmed=confirmed[slot],
            confirmed_at_s=float(at_s[slot]) if confirmed[slot] else None,
            expected=as_expected[slot] if target.expected else None,
        )
        for slot in np.argsort(-results.mi, kind="stable").tolist()
        if ids[slot] >= 0
    ]


def _map(fit: Fit, results: ComponentResults, barred: Collection[int]) -> list[float] | None:
    """Add up the confirmed topographies' squares, each weighted by its MI."""
    used = results.confirmed & ~np.isin(fit.ids, list(barred))
    if not used.any():
        return None
    combined = np.sqrt(np.maximum(results.mi[used], 1e-9) @ fit.topographies[used] ** 2)
    return (combined / combined.max()).round(4).tolist()
