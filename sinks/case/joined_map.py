"""Joins the runs of one placement into one map. It computes no statistic of its own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from processors.snapshot import Anatomy, Ranking, Sensors, Site, Snapshot
from sinks.case.placements import Case, Placement, Run
from sinks.drawing import site_words, sulcus_words

_PRECEDENCE = ("responds", "paired", "silent", "unexpected", "doubtful", "open", "untested")
_BY_CHANNEL = ("types", "units", "scale")


class Result(NamedTuple):
    """One target of one run."""

    run: Run
    summary: Snapshot
    target: str

    @property
    def ranking(self) -> Ranking:
        return self.summary["rankings"][self.target]

    @property
    def is_sulcus(self) -> bool:
        return sulcus_words.tell(self.summary, self.target) is not None

    @property
    def is_task(self) -> bool:
        return not (self.is_sulcus or self.ranking["contrast"])


@dataclass(frozen=True)
class JoinedTarget:
    """A target over the runs of a placement.

    Attributes
    ----------
    results : list of Result
        The first leads: it gives the headline and the foci.
    sources : dict
        By channel, the run whose site stands. A channel that no run has a site for is missing.
    disputed : list of str
        The channels that are confirmed in one run and silent in another.
    """

    results: list[Result]
    ranking: Ranking
    sources: dict[str, Run]
    disputed: list[str]

    @property
    def undecided(self) -> list[str]:
        """The channels that may respond. The second contact of a responding pair is not one."""
        sites = (site for site in self.ranking["sites"] if site.get("reason") != "paired")
        return [site["channel"] for site in sites if site["status"] in ("open", "untested")]


@dataclass(frozen=True)
class JoinedMap:
    """A placement's results. `snapshot` is for drawing: its tasks, sulci, chart and anatomy."""

    placement: Placement
    targets: dict[str, JoinedTarget]
    sulci: list[Result]
    snapshot: Snapshot

    def alone(self, name: str) -> Snapshot:
        """Give the snapshot of one target, which may also be a contrast or a sulcus's stimulus."""
        return {**self.snapshot, "rankings": {name: self.targets[name].ranking}}


def joined_maps(case: Case) -> list[JoinedMap]:
    """Give a map for each placement in which any run saved results."""
    tasks = [
        run.task_name(target)
        for run in case.runs
        if run.summary
        for target in run.summary["rankings"]
        if Result(run, run.summary, target).is_task
    ]
    tasks = list(dict.fromkeys(tasks))
    return [_joined_map(case, each, tasks) for each in case.placements if each.summaries]


def _joined_map(case: Case, placement: Placement, tasks: list[str]) -> JoinedMap:
    results = [
        Result(*each, target) for each in placement.results for target in each[1]["rankings"]
    ]
    channels, sensors = _channels(placement.summaries)
    grouped: dict[str, list[Result]] = {}
    for result in results:
        name = result.run.task_name(result.target)
        name += " (sulcus)" * (result.is_sulcus and name in tasks)
        grouped.setdefault(name, []).append(result)
    targets = {name: _joined_target(own, channels) for name, own in grouped.items()}
    sulci = [result for result in results if result.is_sulcus]
    sulci.sort(key=lambda result: not result.ranking["reversal"])
    last, counted = placement.summaries[-1], [summary for _, summary in placement.results]
    snapshot: Snapshot = {
        **last,
        "channels": channels,
        "components": [],
        "rankings": _on_one_scale({x: targets[x].ranking for x in tasks if x in targets}),
        "health": {**last["health"], "state": "ended", "bad_channels": _bad(channels, counted)},
        "actions": [],
        "detail": {**last["detail"], "sensors": sensors, "evoked": {}},
        "chart": case.chart(placement),
        "case_tasks": tasks,
    }
    for result in sulci:
        key = f"{result.target} in {result.run.name}"
        snapshot["rankings"][key] = {**result.ranking, "sites": []}
        if evoked := sulcus_words.evoked_of(result.summary, result.target):
            snapshot["detail"]["evoked"][key] = evoked
    snapshot.pop("anatomy", None)
    if on_brain := brain_run(placement):
        snapshot["anatomy"] = on_brain[1]
    return JoinedMap(placement, targets, sulci, snapshot)


def brain_run(placement: Placement) -> tuple[Run, Anatomy] | None:
    """Give the run whose anatomy has the most contacts, with that anatomy."""
    known = [
        (x, x.summary["anatomy"]) for x in placement.runs if x.summary and "anatomy" in x.summary
    ]
    return max(known, key=lambda x: (bool(x[1]["views"]), len(x[1]["positions_mm"])), default=None)


def _channels(summaries: Sequence[Snapshot]) -> tuple[list[str], Sensors]:
    """Give the channels of all runs. Each is described by the first run that has it.

    Positions and layouts of different runs need not share an origin, so only one run's are kept.
    """
    rows: dict[str, dict[str, Any]] = {}
    described: list[tuple[list[str], Any]] = [
        (summary["channels"], summary["detail"]["sensors"]) for summary in summaries
    ]
    for names, sensors in described:
        for at, name in enumerate(names):
            rows.setdefault(name, {key: sensors[key][at] for key in _BY_CHANNEL})
    joined: Any = {key: [row[key] for row in rows.values()] for key in _BY_CHANNEL}
    for key in ("positions_m", "layout"):
        given = [dict(zip(names, own[key], strict=True)) for names, own in described]
        fullest = max(given, key=lambda each: sum(map(bool, each.values())))
        joined[key] = [fullest.get(name) for name in rows]
    return list(rows), joined


def _bad(channels: Sequence[str], summaries: Sequence[Snapshot]) -> list[str]:
    """Give the channels that were bad in every run that has them."""
    bad = {name for each in summaries for name in each["health"]["bad_channels"]}
    for each in summaries:
        bad -= set(each["channels"]) - set(each["health"]["bad_channels"])
    return [name for name in channels if name in bad]


def _joined_target(results: list[Result], channels: Sequence[str]) -> JoinedTarget:
    results = sorted(results, key=_weight, reverse=True)
    lead, sites, sources, disputed = results[0].ranking, [], {}, []
    found: dict[str, list[tuple[Site, Run]]] = {}
    for result in results:
        for site in _sites(result):
            found.setdefault(site["channel"], []).append((site, result.run))
    recorded = {name for result in results for name in result.summary["channels"]}
    for name in channels:
        if name not in found:
            sites.append(_without_site(name, name in recorded))
            continue
        site, sources[name] = min(found[name], key=lambda each: _precedence(each[0]))
        sites.append(site)
        statuses = {each["status"] for each, _ in found[name]}
        if "silent" in statuses and statuses - {"silent", "open", "untested"}:
            disputed.append(name)
    decided = {site["channel"] for site in sites if site["status"] in ("responds", "silent")}
    hidden = {name for result in results for name in result.ranking["hidden"]} - decided
    n_open = sum(site["status"] == "open" for site in sites)
    silences = [silence for result in results if (silence := result.ranking["silence"])]
    silence = max(silences, key=lambda each: each["below_db"], default=None)
    ranking: Ranking = {
        **lead,
        "sites": sites,
        "entries": [],
        "total_events": sum(r.ranking["total_events"] for r in results),
        "answers": None if results[1:] else lead["answers"],
        "n_open": n_open,
        "complete": not n_open,
        "silence": silence and {**silence, "n_contacts": len(recorded)},
        "pace_s": next((r.ranking["pace_s"] for r in results if r.ranking["pace_s"]), None),
        "hidden": [name for name in channels if name in hidden],
    }
    return JoinedTarget(results, ranking, sources, disputed)


def _weight(result: Result) -> tuple[bool, bool, int]:
    responds = site_words.count_confirmed(result.summary, result.target) > 0
    return responds, result.ranking["place"] is not None, result.ranking["total_events"]


def _sites(result: Result) -> Iterator[Site]:
    """Give a run's sites. One whose channel went bad says nothing, whatever it had shown."""
    for site in result.ranking["sites"]:
        is_bad = site_words.standing(result.summary, site) == "bad"
        yield {**site, "status": "untested", "reason": "bad"} if is_bad else site


def _precedence(site: Site) -> int:
    return _PRECEDENCE.index("paired" if site.get("reason") == "paired" else site["status"])


def _without_site(name: str, is_recorded: bool) -> Site:
    """Stand in for a channel that the target's runs did not record, or have no site for."""
    return Site(
        channel=name,
        status="open" if is_recorded else "untested",
        confirmed=False,
        confirmed_at_s=None,
        log10_evidence=0.0,
        effect=0.0,
        effect_unit="",
        band_hz=None,
        window_s=None,
        expected=None,
        artifact=None,
    )


def _on_one_scale(rankings: dict[str, Ranking]) -> dict[str, Ranking]:
    """Let all tasks claim only what the least strict of them ruled out, since they share a key."""
    below_db = max((x["silence"]["below_db"] for x in rankings.values() if x["silence"]), default=0)
    return {
        name: {**each, "silence": each["silence"] and {**each["silence"], "below_db": below_db}}
        for name, each in rankings.items()
    }
