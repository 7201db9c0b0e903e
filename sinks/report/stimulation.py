"""The report's parts on electrical stimulation."""

from processors.snapshot import Snapshot
from processors.stimulation_findings import (
    NO_NEGATIVE,
    Agreement,
    lacks_negatives,
    outcome_of,
    tasks_of,
)
from sinks.drawing import implant_tasks, verdict_words
from sinks.drawing.stimulation_agreement import COUNTED_AS, compare, share
from sinks.drawing.svg import printable
from sinks.report.html import Html, table, tag

_HEADER = ("Sensitivity, strict", "Specificity, strict")
_HEADER_NEAR = ("Sensitivity, next neighbour", "Specificity, next neighbour")
_RULES = (
    "The counts are contacts. One has a finding if any pair with it had one, and has none if it "
    "was stimulated only without effect. For one task, a finding that names another counts as "
    "none, and a finding that names no task is left out. Contacts that are bad, were never "
    "stimulated, or have only unclear entries count for nothing, not even as neighbours. "
    "By next neighbour, a finding counts as found if the contact or one beside it is confirmed, "
    "and a confirmed contact beside a finding is no false alarm. Diagonals are not neighbours."
)


def stimulation_section(snapshot: Snapshot) -> Html | None:
    if not (log := implant_tasks.chart_of(snapshot)["stimulation"]):
        return None
    rows, guessed = compare(snapshot)
    scores = tag("p", "No task has tested the sites, so there is nothing to compare.")
    if rows:
        scores = table(
            ("Against", *_HEADER, *_HEADER_NEAR), ([_name(row), *_cells(row)] for row in rows)
        )
    tasks = [task.name for task in implant_tasks.tasks(snapshot)]
    entries = (
        (
            " and ".join(entry["contacts"])
            + (f", at {verdict_words.clock(entry['time_s'])}" if "time_s" in entry else ""),
            entry["finding"],
            COUNTED_AS[outcome_of(entry)],
            ", ".join(tasks_of(entry, tasks)),
        )
        for entry in log
    )
    return tag(
        "section",
        tag("h2", "Stimulation"),
        scores,
        tag("p", NO_NEGATIVE, css="artifact") if lacks_negatives(log) else None,
        tag("p", _RULES, _guess(guessed)),
        table(("Contacts", "Finding", "Read as", "Task"), entries),
    )


def stimulation_summary(snapshot: Snapshot) -> Html | None:
    if not (log := implant_tasks.chart_of(snapshot)["stimulation"]):
        return None
    rows, guessed = compare(snapshot)
    found = [entry for entry in log if outcome_of(entry) == "positive"]
    unclear = sum(outcome_of(entry) == "unclear" for entry in log)
    text = f"Entries with a finding: {len(found)} of {len(log)}"
    tasks = [task.name for task in implant_tasks.tasks(snapshot)]
    # Any word that is not known to mean "none" counts as a finding, which must not go unseen.
    if unnamed := [e["finding"] for e in found if not tasks_of(e, tasks)]:
        text += f" (naming no task: {implant_tasks.listed(list(dict.fromkeys(unnamed)), 60)})"
    text += f"; unclear and not counted: {unclear}. " if unclear else ". "
    text += "None reads as 'no effect': check the log. " * lacks_negatives(log)
    if rows:
        text += (
            "All tasks against all findings, by contact: sensitivity {}, specificity {}; "
            "by next neighbour {} and {}."
        ).format(*_cells(rows[0]))
    return tag("p", tag("b", "Stimulation. "), text, printable(_guess(guessed), 90))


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
