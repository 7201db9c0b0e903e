"""One target's part of a snapshot."""

from collections.abc import Collection

import numpy as np

from processors.snapshot import (
    AllTrials,
    Answers,
    Entry,
    Ranking,
    Reversal,
    Silence,
    Site,
    SpectrumEntry,
)
from processors.streams import Array
from streamer.engine.ranking.mi_window import Spectrum
from streamer.engine.ranking.ranker import Ranker
from streamer.engine.ranking.target_results import Ranked
from streamer.engine.setup.plan import Plan
from streamer.engine.sources.task_sources import TaskSources
from streamer.engine.targets.movement_timing import Answered


def ranking(
    name: str,
    plan: Plan,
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
    subspace: TaskSources | None,
    over_all: Spectrum | None,
) -> Ranking:
    results, ranked = ranker.by_target[name], ranker.ranked(name)
    target, held = results.target, results.held
    found = Ranking(
        n_events=ranked.n_events if ranked else 0,
        total_events=target.total,
        answers=_answers(target.answered) if target.answered else None,
        continuous=target.continuous,
        log10_threshold=round(plan.log10_threshold, 3),
        selected=results.selected,
        pinned=results.pinned is not None,
        carried=results.carried_id,
        settled=results.is_settled,
        entries=_entries(plan, ranked, target.expected) if ranked else [],
        held_from_s=round(held.time_s, 3) if held else None,
        subspace_rank=subspace.rank if subspace else None,
        sources=subspace.sources if subspace else [],
        sites=sites,
        n_open=n_open if sites else 0,
        complete=bool(sites) and not n_open,
        silence=silence,
        pace_s=pace_s and round(pace_s, 3),
        place=place,
        foci=foci,
        hidden=hidden,
        reversal=reversal,
        record=ranked.record if ranked else [],
        contrast=list(target.contrast) if target.contrast else None,
        map=_map(ranked, ranker.barred_for(ranked.fit, name)) if ranked else None,
    )
    if ranked and over_all:
        entries = _by_rank(over_all, ranked.ids, plan.alpha)
        found["all_trials"] = AllTrials(n_events=over_all.n_events, entries=[*entries.values()])
    return found


def _answers(answered: Answered) -> Answers:
    delays_s = answered.delays_s
    return Answers(
        channel=answered.channel,
        n_cues=answered.n_cues,
        n_done=len(delays_s),
        delay_s=round(float(np.median(delays_s)), 2),
    )


def _by_rank(spectrum: Spectrum, ids: Array, alpha: float) -> dict[int, SpectrumEntry]:
    """Give the filled slots' entries, the largest MI first."""
    columns = np.maximum(spectrum.mi, 0.0), spectrum.threshold, spectrum.p, spectrum.p_corrected
    listed, (mi, threshold, p, corrected) = ids.tolist(), np.round(columns, 8).tolist()
    return {
        slot: {
            "id": listed[slot],
            "mi": mi[slot],
            "mi_threshold": threshold[slot],
            "p": p[slot],
            "p_corrected": corrected[slot],
            "significant": corrected[slot] <= alpha,
        }
        for slot in np.argsort(-spectrum.mi, kind="stable").tolist()
        if listed[slot] >= 0
    }


def _entries(plan: Plan, ranked: Ranked, expected: int) -> list[Entry]:
    if not ranked.n_events and not ranked.confirmed.any():
        return []
    confirmed, as_expected = ranked.confirmed.tolist(), (ranked.directions == expected).tolist()
    evidence, at_s = ranked.log10_evidence.round(3).tolist(), ranked.confirmed_at_s.round(3)
    return [
        {
            **entry,
            "band_hz": ranked.bands_hz[slot],
            "log10_evidence": evidence[slot],
            "confirmed": confirmed[slot],
            "confirmed_at_s": float(at_s[slot]) if confirmed[slot] else None,
            "expected": as_expected[slot] if expected else None,
        }
        for slot, entry in _by_rank(ranked.spectrum, ranked.ids, plan.alpha).items()
    ]


def _map(ranked: Ranked, barred: Collection[int]) -> list[float] | None:
    """Add up the confirmed topographies' squares, each weighted by its MI."""
    fit, mi = ranked.fit, ranked.mi
    if not (used := ranked.confirmed & ~np.isin(fit.ids, list(barred))).any():
        return None
    combined = np.sqrt(np.maximum(mi[used], 1e-9) @ fit.topographies[used] ** 2)
    return (combined / combined.max()).round(4).tolist()
