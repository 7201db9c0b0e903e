"""The report's sections on what was found, and on each component that was ever confirmed."""

from processors.snapshot import Entry, Ranking, Snapshot
from sinks.drawing import charts, verdict_words
from sinks.drawing.component_lineage import Lineage, lineages
from sinks.drawing.dipole_views import draw_location
from sinks.drawing.evidence_curves import EvidenceCurves
from sinks.drawing.network import LEGEND, draw_network
from sinks.drawing.palette import LIGHT
from sinks.drawing.site_words import difference
from sinks.drawing.topographies import Maps
from sinks.drawing.verdict_words import clock, counted
from sinks.report.html import Html, figure, table, tag

_LEAST_CARDS, _MOST_CARDS, _LEAST_ROWS, _MOST_LINKS = 3, 6, 6, 20
_MOST_FORMER_IDS = 3
_FATES = {
    "present": "Still confirmed",
    "renamed": "Renamed",
    "dissolved": "Dissolved: the ICA no longer isolates it",
    "cleared": "Cleared by a new block",
}


def verdicts(snapshot: Snapshot) -> Html:
    tiles = []
    for target in snapshot["rankings"]:
        verdict = verdict_words.verdict(snapshot, target, final=True)
        lines = (tag("b", target), tag("strong", verdict.headline), tag("span", verdict.detail))
        tiles.append(tag("div", *lines, css=f"verdict {verdict.tone}"))
    if not tiles:
        return tag("p", "No target received an event, so nothing was ranked.", css="notice")
    return tag("div", *tiles, css="verdicts")


def components_part(snapshot: Snapshot, target: str, maps: Maps, curves: EvidenceCurves) -> Html:
    ranking, verdict = snapshot["rankings"][target], verdict_words.verdict(snapshot, target)
    entries, record = _over_all_trials(ranking) or ranking["entries"], record_part(snapshot, target)
    if not entries:
        reason = "too few events" if snapshot["components"] else "no components"
        return tag("div", tag("p", f"Nothing was ranked: there were {reason}."), record)
    if combined := ranking.get("map"):
        caption = (
            "The confirmed components together, without artifacts and exclusions. "
            "One source can give two lobes."
        )
        if any(verdict_words.standing(snapshot, entry)[1] == "unexpected" for entry in entries):
            caption += (
                " It includes unexpected ones."
                if verdict.id is not None
                else " All of them are unexpected."
            )
        picture = figure(maps.combined(snapshot, combined, place=verdict.channel), caption)
    else:
        reason = "no brain component is confirmed" if verdict.id is None else "it was not saved"
        picture = tag("figure", tag("p", f"No map: {reason}.", css="absent"))
    noun, whole = "block" if ranking["continuous"] else "event", ranking.get("all_trials")
    window = f"the last window ({counted(ranking['n_events'], noun)}) {verdict_words.held(ranking)}"
    of = f"all trials ({counted(whole['n_events'], noun)})" if whole else window.strip()
    spectrum = figure(
        str(charts.spectrum(charts.Room((560, 270), LIGHT), snapshot, entries)),
        f"MI spectrum of {of}, on a square-root scale. The dashed line is the surrogate threshold. "
        "Green: confirmed. Blue: significant in this one test. "
        "Purple: unexpected. Amber: artifact or excluded.",
    )
    notable = [
        entry
        for rank, entry in enumerate(entries)
        if rank < _LEAST_CARDS or entry["confirmed"] or entry["id"] == ranking["selected"]
    ]
    notable.sort(key=lambda entry: entry["id"] != ranking["selected"])
    listed = [
        e for n, e in enumerate(entries) if n < _LEAST_ROWS or e in notable or e["significant"]
    ]
    components = verdict_words.by_id(snapshot)
    latest = {entry["id"]: f"{entry['mi']:.4f}" for entry in ranking["entries"]}
    header = ["Component", "Status", "MI", "Threshold", "Corrected p"]
    header += [f"log₁₀ evidence, of {ranking['log10_threshold']:.1f}"]
    header += ["Last window's MI"] * bool(whole)
    rows = [
        (
            verdict_words.name(components[entry["id"]]),
            _standing(snapshot, ranking, entry),
            f"{entry['mi']:.4f}" + f" at {verdict_words.band(entry)}" * bool(entry["band_hz"]),
            f"{entry['mi_threshold']:.4f}",
            f"{entry['p_corrected']:.2g}",
            f"{entry['log10_evidence']:.1f}",
            latest.get(entry["id"], ""),
        )[: len(header)]
        for entry in listed
    ]
    return tag(
        "div",
        tag("div", picture, spectrum, css="overview"),
        table(header, rows),
        _sources(snapshot, ranking),
        record,
        *(_card(snapshot, target, entry, maps, curves) for entry in notable[:_MOST_CARDS]),
    )


def _standing(snapshot: Snapshot, ranking: Ranking, entry: Entry) -> Html:
    said, tone = verdict_words.standing(snapshot, entry)
    is_one_test = "all_trials" in ranking and said == verdict_words.ONE_WINDOW
    return tag("span", "Significant, not confirmed" if is_one_test else said, css=tone)


def _over_all_trials(ranking: Ranking) -> list[Entry]:
    """Give the entries with the MI, the test and the order of all trials; none if not saved."""
    by_id = {entry["id"]: entry for entry in ranking["entries"]}
    whole = ranking["all_trials"]["entries"] if "all_trials" in ranking else []
    return [{**by_id[each["id"]], **each} for each in whole if each["id"] in by_id]


def _sources(snapshot: Snapshot, ranking: Ranking) -> Html | None:
    if not (rank := ranking["subspace_rank"]):
        return None
    sources = ranking["sources"]
    rows = [
        (
            number,
            verdict_words.millimetres(each),
            f"{1000 * each['latency_s']:.0f} ms",
            f"{each['correlation']:.2f}",
        )
        for number, each in enumerate(sources, 1)
    ]
    text = (
        f"The average has {counted(rank, 'dimension')} on trials that were not fitted, and "
        f"{counted(len(sources), 'dipole')} in the brain that fit{'s' * (len(sources) == 1)} them."
    )
    listing = table(("Source", "Head frame", "Peak", "Correlation"), rows) if rows else None
    views = figure(draw_location(snapshot, None, LIGHT, sources))
    return tag(
        "article",
        tag("h3", "Sources of the response"),
        tag("div", views, tag("div", tag("p", text), listing), css="where"),
    )


def network_section(snapshot: Snapshot, maps: Maps) -> Html | None:
    picture = draw_network(snapshot, maps, LIGHT)
    if picture is None or (network := snapshot["detail"]["network"]) is None:
        return None
    links = sorted(network["links"], key=lambda link: link["threshold"] - link["value"])
    rows = [
        (
            f"#{link['source']} {'→' if link['measure'] == 'pdc' else '↔'} #{link['sink']}",
            link["measure"].upper(),
            link["band"],
            f"{link['value']:.3g}",
            f"{link['threshold']:.3g}",
        )
        for link in links[:_MOST_LINKS]
    ]
    alike = [", ".join(f"#{id_}" for id_ in c) for c in network["clusters"] if len(c) > 1]
    listing = tag(
        "div",
        table(("Link", "Measure", "Band", "Value", "Threshold"), rows)
        if rows
        else tag("p", "No coupling is above its surrogate threshold."),
        tag("p", f"The strongest {len(rows)} of {len(links)}.") if len(links) > len(rows) else None,
        tag("p", f"Alike in topography, and drawn as the first: {'; '.join(alike)}.")
        if alike
        else None,
    )
    caption = f"Components stand near their peak channels, where those have positions; {LEGEND}."
    return tag(
        "section",
        tag("h2", "Coupling"),
        tag("div", figure(picture, caption), listing, css="overview"),
    )


def _card(
    snapshot: Snapshot, target: str, entry: Entry, maps: Maps, curves: EvidenceCurves
) -> Html:
    ranking, component = snapshot["rankings"][target], verdict_words.by_id(snapshot)[entry["id"]]
    tone = verdict_words.standing(snapshot, entry)[1]
    colour, weights = LIGHT.of(tone), component.get("topography")
    averages = snapshot["detail"]["averages"].get(target, []) if "detail" in snapshot else []
    average = next((each for each in averages if each["id"] == entry["id"]), None)
    role = None
    if entry["id"] == ranking["selected"]:
        role = tag("small", "pinned by the user" if ranking["pinned"] else "selected")
    room = charts.Room((290, 170), LIGHT)
    mean = charts.average(room, average, ranking["continuous"], colour)
    evidence = charts.evidence(
        room, curves, target, entry["id"], log10_threshold=ranking["log10_threshold"], colour=colour
    )
    panels = (
        figure(maps.topography(snapshot, weights) if weights else None, "Topography"),
        figure(
            str(mean) if mean else None,
            f"{difference(ranking) or 'Average'} ± standard error, in standard deviations",
        ),
        figure(str(evidence), "log₁₀ evidence; the dashed line confirms"),
    )
    where = None
    if location := component["location"]:
        marks = (tag("li", text, css=mark) for text, mark in verdict_words.trust(location))
        position = tag("li", f"{verdict_words.millimetres(location)}, head frame")
        views = figure(draw_location(snapshot, component, LIGHT))
        where = tag("div", views, tag("ul", views and position, *marks), css="where")
    return tag(
        "article",
        tag("h3", verdict_words.name(component), _standing(snapshot, ranking, entry), role),
        tag("div", *panels, css="panels"),
        where,
    )


def record_part(snapshot: Snapshot, target: str) -> Html | None:
    """List every source that was confirmed, by what became of it."""
    found = lineages(snapshot["rankings"][target]["record"])
    rows = [
        (title, "; ".join(told))
        for fate, title in _FATES.items()
        if (told := [_lineage(snapshot, target, k) for k in found if k.last["fate"] == fate])
    ]
    header = ("Record of components", "Last id and peak, and since when it was confirmed")
    return tag("div", table(header, rows), css="record") if rows else None


def _lineage(snapshot: Snapshot, target: str, lineage: Lineage) -> str:
    last, former = lineage.last, [f"#{id_}" for id_ in lineage.former_ids]
    parts = [f"since {clock(lineage.since_s)}"]
    if last["fate"] != "present":
        parts.append(verdict_words.fate(last))
    for entry in snapshot["rankings"][target]["entries"]:
        if last["fate"] == "present" and entry["id"] == last["id"]:
            standing, tone = verdict_words.standing(snapshot, entry)
            parts += {"unexpected": ["unexpected"], "artifact": [standing.lower()]}.get(tone, [])
    if len(former) > _MOST_FORMER_IDS:
        former[1:] = [f"{len(former) - 1} more"]
    if former:
        parts.append(f"was {' and '.join(former)}")
    return f"#{last['id']} {last['peak_channel']} ({', '.join(parts)})"
