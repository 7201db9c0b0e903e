"""The report's parts on electrical stimulation."""

from collections.abc import Sequence

from processors.snapshot import Snapshot, Stimulation
from processors.stimulation_findings import Agreement, contacts_at, is_counted, numbered
from sinks.drawing import finding_words, implant_tasks, verdict_words
from sinks.drawing.contact_layout import ContactLayout
from sinks.drawing.stimulation_agreement import compare, share
from sinks.drawing.svg import printable
from sinks.report.html import Html, table, tag

_MOST_IN_ONE_COLUMN, _LETTERS_FOR_WORDS, _LETTERS_FOR_NEGATIVES = 4, 110, 260
_HEADER = ("Sensitivity, strict", "Specificity, strict")
_HEADER_NEAR = ("Sensitivity, next neighbour", "Specificity, next neighbour")
_RULES = (
    "The counts are contacts. One has a finding if any pair with it had one, and has none if it "
    "was stimulated only without effect. For one task, a finding that names another counts as "
    "none, and a finding that names no task is left out. Contacts that are bad or were never "
    "stimulated count for nothing, not even as neighbours. Nor do entries that are unclassified, "
    "had an afterdischarge, or lie at no contact. "
    "By next neighbour, a finding counts as found if the contact or one beside it is confirmed, "
    "and a confirmed contact beside a finding is no false alarm. Diagonals are not neighbours."
)


def stimulation_section(snapshot: Snapshot, title: str = "Stimulation") -> Html | None:
    """Give the agreement with the confirmed sites, and the whole log."""
    if not (log := implant_tasks.chart_of(snapshot)["stimulation"]):
        return None
    rows, guessed = compare(snapshot)
    scores = tag("p", "No task has tested the sites, so there is nothing to compare.")
    if rows:
        scores = table(
            ("Against", *_HEADER, *_HEADER_NEAR), ([_name(row), *_cells(row)] for row in rows)
        )
    entries = (
        (
            number or "",
            finding_words.site(entry),
            verdict_words.clock(entry["time_s"]) if "time_s" in entry else "",
            finding_words.describe(entry),
            "yes" if is_counted(entry) else "no",
        )
        for number, entry in numbered(log)
    )
    return tag(
        "section",
        tag("h2", title),
        scores,
        tag("p", _RULES, _guess(guessed)),
        table(("No.", "Where", "Time", "Finding", "Counted"), entries),
    )


def findings_part(snapshot: Snapshot, layout: ContactLayout, remark: str = "") -> Html | None:
    """Give the first page a row for each finding, and a line for the sites without effect."""
    if not (log := numbered(implant_tasks.chart_of(snapshot)["stimulation"])):
        return None
    drawn = {snapshot["channels"][at] for at in layout.spots}

    def row(number: int, entry: Stimulation) -> Html:
        is_shown = "pixel" in entry and layout.shows(*entry["pixel"])
        is_shown = is_shown or not drawn.isdisjoint(contacts_at(entry))
        return tag(
            "p",
            tag("b", finding_words.flag(number, entry), css="flag"),
            tag("b", f" {printable(finding_words.site(entry), 60)}"),
            None if is_shown else tag("b", ", not on this map", css="alarm"),
            f" · {printable(finding_words.describe(entry), _LETTERS_FOR_WORDS)}",
        )

    rows = [row(number, entry) for number, entry in log if number]
    negatives = _negatives([entry for number, entry in log if not number])
    return tag(
        "div",
        tag("p", tag("b", "Stimulation. "), remark, negatives),
        tag("div", *rows, css="columns" * (len(rows) > _MOST_IN_ONE_COLUMN)),
        css="findings",
    )


def _negatives(entries: Sequence[Stimulation]) -> str:
    """List the sites without effect by their current, the lowest first."""
    sites: dict[str, list[str]] = {}
    for entry in sorted(entries, key=lambda each: each.get("current_ma", 0)):
        current = finding_words.current(entry) or "an unknown current"
        site = "-".join(contacts_at(entry)) or "a spot at no contact"
        sites.setdefault(current, []).append(printable(site, 40))
    text = " ".join(f"No effect at {at}: {', '.join(names)}." for at, names in sites.items())
    if len(text) <= _LETTERS_FOR_NEGATIVES:
        return text
    counts = ", ".join(f"{len(names)} at {current}" for current, names in sites.items())
    return f"No effect: {counts}. They are listed on a later page."


def _name(row: Agreement) -> str:
    return "Any finding, any task" if row.task is None else row.task


def _cells(row: Agreement) -> list[str]:
    return [
        share(*pair)
        for counts in (row.strict, row.by_neighbour)
        for pair in ((counts.found, counts.positive), (counts.spared, counts.negative))
    ]


def _guess(grids: list[str]) -> str:
    return f" Neighbours are guessed from the names in {', '.join(grids)}." if grids else ""
