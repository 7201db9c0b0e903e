"""The report's parts on sites, on the place, and on earlier blocks."""

from processors.snapshot import Snapshot
from sinks.drawing import site_words, verdict_words
from sinks.drawing.site_map import SiteMaps
from sinks.report.event_related import RelatedPart
from sinks.report.html import Html, figure, table, tag
from sinks.session_folder.history import Block, Naming, named_at_s, story

_MOST_ROWS = 12


def sites_part(
    snapshot: Snapshot, target: str, maps: SiteMaps, namings: list[Naming], related: RelatedPart
) -> Html:
    ranking = snapshot["rankings"][target]
    picture = maps.draw(snapshot, target, anchors=related.anchors)
    notes = _notes(snapshot, target, namings)
    if picture is None or not ranking["total_events"]:
        return tag("div", *notes, related.html(), _table(snapshot, target))
    if not any(site["confirmed"] for site in ranking["sites"]):
        notes.append(tag("p", "No site is confirmed."))
    drawn = figure(picture, "A mark for each channel, sized by its effect.")
    key = tag("figure", Html(maps.key(snapshot, target)))
    return tag(
        "div",
        tag("div", drawn, key, tag("div", *notes), css="sites"),
        related.html(),
        _table(snapshot, target),
    )


def earlier_blocks(blocks: list[Block]) -> Html | None:
    parts: list[Html | None] = []
    for block in blocks:
        span = (
            f"{verdict_words.clock(block.start_s)} to {verdict_words.clock(block.last['time_s'])}"
        )
        for target in block.last["rankings"]:
            verdict = verdict_words.verdict(block.last, target, final=True)
            parts += [
                tag("h3", f"{span}, {target}: {verdict.headline}"),
                tag("p", verdict.detail),
                *_notes(block.last, target, block.namings[target]),
                _table(block.last, target),
            ]
    lead = (
        "A new block clears the evidence. These are the results as each earlier one ended. "
        "Every block is a test of its own, with its own chance of a false confirmation."
    )
    heading = tag("h2", "Earlier blocks")
    return tag("section", heading, tag("p", lead), *parts, css="blocks") if parts else None


def _notes(snapshot: Snapshot, target: str, namings: list[Naming]) -> list[Html]:
    ranking, notes = snapshot["rankings"][target], []
    if (place := ranking["place"]) is not None:
        when = ""
        if (at_s := named_at_s(namings, place)) is not None:
            when, namings = f", named at {verdict_words.clock(at_s)}", namings[:-1]
        notes.append(tag("p", tag("b", f"Place: {place}"), f"{when}."))
    if others := site_words.other_foci(ranking):
        why = " Each is a peak of its own. Their time courses tell which follows a cue."
        notes.append(tag("p", tag("b", f"Other foci: {', '.join(others)}."), why))
    if namings:
        notes.append(tag("p", f"Named earlier: {story(namings)}."))
    if way := site_words.difference(ranking):
        notes.append(tag("p", f"Effects are {way}."))
    elif "detail" in snapshot and (expected := snapshot["detail"]["expected"]):
        notes.append(tag("p", f"The settings expect {expected}. Any other change is unexpected."))
    return notes


def _table(snapshot: Snapshot, target: str) -> Html | None:
    if not (listed := site_words.leading(snapshot, target)):
        return None
    ranking = snapshot["rankings"][target]
    several = any("bands" in finding.site for finding in listed)
    header = ["Site", "Status", "Since", site_words.difference(ranking) or "Effect"]
    bounded = any(finding.site.get("effect_interval") for finding in listed)
    header += ["Interval"] * bounded
    header += [f"log₁₀ evidence ({ranking['log10_threshold']:.1f} confirms)"]
    header += ["Other bands"] * several
    rows = [
        [
            site_words.name(finding.site),
            tag(
                "span",
                finding.remark.capitalize() or "Confirmed" + ", focus" * finding.is_focus,
                css=site_words.TONES[finding.standing],
            ),
            "" if (at_s := finding.site["confirmed_at_s"]) is None else verdict_words.clock(at_s),
            site_words.timed_effect(finding.site),
            *[site_words.interval(finding.site)] * bounded,
            f"{finding.site['log10_evidence']:.1f}",
            *[site_words.other_bands(finding.site)] * several,
        ]
        for finding in listed[:_MOST_ROWS]
    ]
    # An earlier block's sites are in no other file that people read, so none is left out.
    rest: dict[str, list[str]] = {}
    for finding in listed[_MOST_ROWS:]:
        told = f"{site_words.name(finding.site)} ({site_words.effect(finding.site)})"
        rest.setdefault(finding.remark or "confirmed", []).append(told)
    more = (tag("p", tag("b", f"Also {kind}: "), ", ".join(told)) for kind, told in rest.items())
    return tag("div", table(header, rows), *more, css="listing")
