"""The cohort's report: one self-contained page."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import cast

from processors.cohort.result_types import Cohort, Comparison, ReplayOutcome
from processors.snapshot import Snapshot
from sinks.cohort.tables import write_whole
from sinks.drawing import site_words, verdict_words
from sinks.drawing.palette import LIGHT
from sinks.drawing.site_map import SiteMaps
from sinks.drawing.topographies import Maps
from sinks.report.html import Html, figure, table, tag
from sinks.report.style import STYLE

_HEAD = Html(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; style-src 'unsafe-inline'\">"
)
_STYLE = """
.maps { display: grid; grid-template-columns: repeat(4, 1fr); gap: 1em; margin: 1em 0; }
.key { width: 8em; align-self: center; }
td:not(:last-child) { overflow-wrap: break-word; }
"""
_MOST_MAPS = 48  # each is some tens of kilobytes


def write_cohort_report(folder: Path, cohort: Cohort, summaries: Mapping[str, Snapshot]) -> Path:
    name = folder.resolve().name
    states = Counter(outcome.state for outcome in cohort.outcomes)
    outline = " · ".join(f"{count} {state}" for state, count in states.items())
    problems = [f"{o.name}: {o.message}" for o in cohort.outcomes if o.message] + cohort.notes
    header = ("Recording", "Group", "Target", "Result", "")
    rows = (row for o in cohort.outcomes for row in _rows(o, cohort, summaries.get(o.name)))
    body = tag(
        "body",
        tag("header", tag("h1", f"Cohort {name}"), tag("p", outline)),
        tag("div", *(tag("p", text) for text in problems), css="notice") if problems else None,
        _comparison(cohort.comparison) if cohort.comparison else None,
        tag("section", tag("h2", "Recordings"), table(header, rows), _maps(summaries)),
        tag(
            "aside",
            tag(
                "p",
                "“Confirmed” is corrected within one recording, and not over the cohort: among "
                "many recordings without a response, some are confirmed by chance. “Not "
                "confirmed” does not mean that tissue is uninvolved.",
            ),
            tag("p", tag("b", verdict_words.RESEARCH_ONLY)),
        ),
        tag("section", tag("h2", "Settings"), tag("pre", cohort.settings)),
    )
    title, style = tag("title", f"mispectrum: {name}"), tag("style", Html(STYLE + _STYLE))
    path = folder / "report.html"
    write_whole(
        path, f'<!DOCTYPE html>\n<html lang="en">{tag("head", _HEAD, title, style)}{body}</html>\n'
    )
    return path


def _rows(
    outcome: ReplayOutcome, cohort: Cohort, summary: Snapshot | None
) -> Iterator[list[object]]:
    lead = [outcome.name, cohort.groups.get(outcome.name, "")]
    if summary is None:
        yield [*lead, "", outcome.state, ""]
        return
    for target in summary["rankings"]:
        verdict = verdict_words.verdict(summary, target, final=True)
        yield [*lead, target, tag("b", verdict.headline, css=verdict.tone), verdict.detail]
    if count := len(summary["health"]["warnings"]):
        yield [
            *lead,
            "",
            tag("b", verdict_words.counted(count, "warning"), css="artifact"),
            "See its report.",
        ]


def _maps(summaries: Mapping[str, Snapshot]) -> Html:
    """Draw the sites where any is confirmed or is the place, and else the components' map."""
    maps, site_maps = Maps(LIGHT), SiteMaps(LIGHT)
    found = [
        (name, summary, target)
        for name, summary in summaries.items()
        for target, ranking in summary["rankings"].items()
        if site_words.leading(summary, target) or ranking.get("map")
    ]
    drawn, key = [], None
    for name, summary, target in found[:_MOST_MAPS]:
        ranking, verdict = (
            summary["rankings"][target],
            verdict_words.verdict(summary, target, final=True),
        )
        picture = site_maps.draw(summary, target) if site_words.leading(summary, target) else None
        if picture:
            full = site_words.full_sizes(summary, target).items()
            note = "Full size: " + ", ".join(site_words.amount(size, unit) for unit, size in full)
            key = key or tag("figure", Html(site_maps.key(summary, target, sizes=False)), css="key")
        else:
            values = ranking.get("map")
            picture = maps.combined(summary, values, place=verdict.channel) if values else None
            note = "Map of components"
        caption = f"{name}: {site_words.difference(ranking) or target}. {verdict.headline}. {note}."
        drawn.append(figure(picture, caption))
    if len(found) > _MOST_MAPS:
        drawn.append(tag("p", f"The other {len(found) - _MOST_MAPS} are in the sessions' reports."))
    return tag("div", *drawn, key, css="maps")


def _comparison(comparison: Comparison) -> Html:
    sizes, unmixing = Counter(comparison.subjects.values()), comparison.unmixing
    found = [c for c in comparison.connections if c.significant]
    rows = [
        [
            f"{c.source} {'→' if c.measure == 'pdc' else '—'} {c.sink}",
            *(c.measure.upper(), c.band, *(f"{mean:.3g}" for mean in c.means)),
            *(f"{c.p:.2g}", f"{c.p_corrected:.2g}"),
        ]
        for c in sorted(found, key=lambda c: (c.p_corrected, c.p))
    ]
    header = ("Components", "Measure", "Band", *comparison.groups, "p", "Corrected p")
    # All that `Maps` reads of a snapshot.
    sensors = {"detail": {"sensors": comparison.sensors}, "health": {"bad_channels": []}}
    frame, maps = cast(Snapshot, {**sensors, "channels": comparison.channels}), Maps(LIGHT)
    drawn = []
    for node, cluster in zip(unmixing.nodes, unmixing.clusters, strict=False):
        values = unmixing.topographies[node]
        text = f"Component {node}, at {comparison.channels[abs(values).argmax()]}"
        others = f"; for {', '.join(map(str, cluster[1:]))} too" if cluster[1:] else ""
        drawn.append(figure(maps.topography(frame, values.tolist()), text + others))
    artifacts = ", ".join(f"{k} ({kind})" for k, kind in sorted(unmixing.artifacts.items()))
    return tag(
        "section",
        tag("h2", " against ".join(f"{group} ({sizes[group]})" for group in comparison.groups)),
        tag(
            "p",
            tag("b", f"{len(found)} of {len(comparison.connections)} tests show a difference"),
            f" at {comparison.alpha:g}, corrected for their number.",
        ),
        table(header, rows) if rows else None,
        tag("div", *drawn, css="maps"),
        tag(
            "p",
            f"One unmixing of all subjects gave {len(unmixing.filters)} components. Left out as "
            f"artifacts: {artifacts or 'none'}. The rest form {len(unmixing.clusters)} clusters; "
            f"the strongest {len(unmixing.nodes)} were tested. These components are not "
            "those of the single sessions. A difference in a source's strength, or in noise, can "
            "also show as one in coupling, and finding no difference does not show that there is "
            "none.",
        ),
    )
