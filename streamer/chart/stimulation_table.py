"""The table of what electrical stimulation found."""

import re
from collections.abc import Sequence
from pathlib import Path

from processors.channels.contact_names import ContactNames
from processors.errors import choices
from processors.snapshot import Stimulation
from processors.stimulation_findings import outcome
from sim_sources.files.text_tables import MISSING, Table, header_with
from sinks.safe_tables import as_tsv, from_text

_NOUNS = ("contact", "electrode", "channel")
_TWO = [
    *((f"{noun}{gap}1", f"{noun}{gap}2") for noun in _NOUNS for gap in ("_", "")),
    *((f"{noun}_a", f"{noun}_b") for noun in _NOUNS),
    *[("anode", "cathode"), ("first", "second")],
]
_ONE = ["pair", "contact_pair", "electrode_pair", "electrical_stimulation_site"]
_ONE += [*(noun + ending for ending in ("s", "") for noun in _NOUNS), "site", "name"]
_FINDING = ("finding", "findings", "result", "response", "effect", "outcome")
_STATED = ("positive", "is_positive", "is_finding", "has_finding")
_SECONDS = re.compile(r"[0-9]{1,9}([.,][0-9]+)?")
_ANSWERS = dict.fromkeys(("yes", "y", "true", "1", "+", "positive", "pos", "finding"), True)
_ANSWERS |= dict.fromkeys(("no", "n", "false", "0", "negative", "neg", "none"), False)


def read_stimulation(path: Path, known: ContactNames) -> tuple[list[Stimulation], list[str]]:
    """Give the entries, and what was left out."""
    table = Table(
        path,
        header_with([*_ONE, *(first for first, _ in _TWO)], (*_FINDING, *_STATED)),
        "a header with 'finding', and 'pair' or 'contact_1' and 'contact_2'",
    )
    two = next((pair for pair in _TWO if set(pair) <= set(table.keys)), None)
    one = table.column(*_ONE, *(first for first, _ in _TWO)) or 0
    where = [table.keys.index(key) for key in two] if two else [one]
    finding_at, task_at = table.column(*_FINDING, *_STATED) or 0, table.column("task")
    stated_at, time_at = _stated_column(table, finding_at), table.column("time_s")
    entries: list[Stimulation] = []
    unknown, blank, wide, unsure = [], [], [], []
    for line, cells in table.rows():
        if cells == table.header:
            continue
        if any(cells[len(table.header) :]):
            wide.append(line)
            continue
        cells = cells + [""] * len(table.header)
        texts = [from_text(cells[at]) for at in where if cells[at].casefold() not in MISSING]
        found = known.pair(texts[0]) if len(texts) == 1 else [known.find(text) for text in texts]
        finding = " ".join(from_text(cells[finding_at]).split())
        answer = "" if stated_at is None else from_text(cells[stated_at]).casefold()
        stated = _ANSWERS.get(answer)
        is_blank = cells[finding_at].casefold() in MISSING - {"none"}
        if not found or None in found:
            unknown.append(" and ".join(texts))
        elif stated is None and answer not in MISSING:
            unsure.append(line)
        elif stated is None and is_blank:
            blank.append(line)
        else:
            finding = ("finding" if stated else "none") if is_blank else finding
            task = "" if task_at is None else from_text(cells[task_at])
            if task.casefold() not in MISSING and outcome(finding, stated) == "positive":
                finding = f"{task}: {finding}"
            contacts = list(dict.fromkeys(filter(None, found)))
            entries.append(Stimulation(contacts=contacts, finding=finding))
            if stated is not None:
                entries[-1]["positive"] = stated
            if time_at is not None and _SECONDS.fullmatch(cells[time_at]):
                entries[-1]["time_s"] = float(cells[time_at].replace(",", "."))
    notes = list(table.warnings)
    if unknown:
        notes.append(
            f"{path.name} names contacts that the session lacks, and those rows are left out: "
            f"{choices(unknown, most=8)}. The session has {choices(known.names, unknown[0], 6)}."
        )
    for lines, cause, remedy in (
        (blank, "no finding", "Write 'none' where stimulation did nothing"),
        (wide, "more values than columns", "Put quotes around a finding that holds the separator"),
        (unsure, "an unknown answer to whether it is a finding", "Write yes or no"),
    ):
        if lines:
            listed = choices(map(str, lines), most=8).replace("'", "")
            notes.append(f"{path.name}: rows with {cause} are left out (line {listed}). {remedy}.")
    return entries, notes


def stimulation_table(log: Sequence[Stimulation]) -> str:
    further = [key for key in ("positive", "time_s") if any(key in entry for entry in log)]
    rows = ([*(*e["contacts"], None)[:2], e["finding"], *map(e.get, further)] for e in log)
    return as_tsv(["contact_1", "contact_2", "finding", *further], rows)


def _stated_column(table: Table, finding_at: int) -> int | None:
    """Find a column such as `outcome`, which holds only yes or no beside the finding's words."""
    for at, key in enumerate(table.keys):
        if key in _STATED:
            return at
        said = {from_text(cell).casefold() for row in table.rows() for cell in row.cells[at:][:1]}
        if key in _FINDING and at != finding_at and said - MISSING <= _ANSWERS.keys():
            return at
    return None
