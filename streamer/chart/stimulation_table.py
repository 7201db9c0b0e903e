"""The table of what electrical stimulation found."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import get_args

from processors.channels.contact_names import ContactNames
from processors.errors import choices
from processors.snapshot import FindingKind, Stimulation
from processors.stimulation_findings import NO_EFFECT, outcome_of, read_current
from sim_sources.files.text_tables import MISSING, Table, header_with, to_number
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
_FURTHER = {  # the titles of the columns, the one that is written first
    "kind": ("kind", "category"),
    "current_ma": ("current_ma", "current", "ma", "intensity_ma", "amplitude_ma"),
    "afterdischarge": ("afterdischarge", "afterdischarges", "after_discharge", "ad", "ads"),
    **{key: (key,) for key in ("task", "time_s", "row_px", "column_px", "moved")},
}
_KINDS: dict[str, FindingKind] = {kind: kind for kind in get_args(FindingKind)}
_KINDS |= dict.fromkeys(NO_EFFECT, "none")
_NUMBER = re.compile(r"-?[0-9]{1,9}([.,][0-9]+)?")
_ANSWERS = dict.fromkeys(("yes", "y", "true", "1", "+", "positive", "pos", "finding"), True)
_ANSWERS |= dict.fromkeys(("no", "n", "false", "0", "negative", "neg", "none"), False)
_FAULTS = {
    "blank": "with no finding are left out ({}). Write 'none' where stimulation did nothing",
    "wide": "with more values than columns are left out ({}). Put quotes around a finding that "
    "holds the separator",
    "kind": f"with an unknown kind keep it among their words ({{}}). Write {choices(_KINDS)}",
    "positive": "with an unknown answer to whether it is a finding go without it ({}). Write yes "
    "or no",
    "current_ma": "with an unknown current go without it ({}). Write it in mA, as 4.5",
    "afterdischarge": "with an unknown answer on afterdischarges count as having one ({}). Write "
    "yes or no",
    "unclassified": "that state no kind are unclassified ({}). Add a column 'kind' with none, "
    "motor, sensory, language or other",
}


def read_stimulation(
    path: Path, known: ContactNames, is_own: bool = False
) -> tuple[list[Stimulation], list[str]]:
    """Give the entries, and what was left out. `is_own` is a table that a session wrote."""
    sites = [*_ONE, *(first for first, _ in _TWO)]
    table = Table(
        path,
        header_with([*sites, "row_px"], (*_FINDING, *_STATED, "kind")),
        "a header with 'finding' or 'kind', and 'pair' or 'contact_1' and 'contact_2'",
    )
    two = next((pair for pair in _TWO if set(pair) <= set(table.keys)), None)
    where = [table.column(key) for key in two] if two else [table.column(*sites)]
    columns = {key: table.column(*titles) for key, titles in _FURTHER.items()}
    columns["finding"] = table.column(*_FINDING, *_STATED)
    columns["positive"] = _stated_column(table, columns["finding"])
    entries: list[Stimulation] = []
    unknown, faults = [], defaultdict[str, list[str]](list)
    for line, cells in table.rows():

        def fault(topic: str, line: int = line) -> None:
            faults[topic].append(str(line))

        if cells == table.header:
            continue
        if any(cells[len(table.header) :]):
            fault("wide")
            continue
        texts = [text for at in where if (text := _text(cells, at)).casefold() not in ("", "none")]
        found = known.pair(texts[0]) if len(texts) == 1 else [known.find(text) for text in texts]
        entry = _entry({key: _text(cells, at) for key, at in columns.items()}, fault)
        is_stated = "kind" in entry or "positive" in entry
        if found is None or None in found or not (found or is_own or "pixel" in entry):
            unknown.append(" and ".join(texts))
        elif not (is_stated or entry["finding"] or entry.get("afterdischarge")):
            fault("blank")
        else:
            entry["contacts"] = list(dict.fromkeys(filter(None, found)))
            entries.append(entry)
            if not (is_stated or is_own) and outcome_of(entry) == "unclear":
                fault("unclassified")
    notes = list(table.warnings)
    if unknown:
        notes.append(
            f"{path.name} names contacts that the session lacks, and those rows are left out: "
            f"{choices(unknown, most=8)}. The session has {choices(known.names, unknown[0], 6)}."
        )
    for topic, lines in faults.items():
        listed = choices(lines, most=8).replace("'", "")
        notes.append(f"{path.name}: rows {_FAULTS[topic].format(f'line {listed}')}.")
    return entries, notes


def stimulation_table(log: Sequence[Stimulation]) -> str:
    """Encode the log, with those of the further columns that any entry has."""
    rows = [
        {
            **dict(zip(("contact_1", "contact_2"), entry["contacts"], strict=False)),
            **dict(zip(("row_px", "column_px"), entry.get("pixel", ()), strict=False)),
            **entry,
        }
        for entry in log
    ]
    further = [key for key in ("positive", *_FURTHER) if any(key in row for row in rows)]
    header = ["contact_1", "contact_2", "finding", *further]
    return as_tsv(header, ([row.get(key) for key in header] for row in rows))


def _text(cells: Sequence[str], at: int | None) -> str:
    """Give a cell's text; "" if it is missing or marked so."""
    is_there = at is not None and at < len(cells) and cells[at].casefold() not in MISSING - {"none"}
    return from_text(cells[at or 0]) if is_there else ""


def _entry(said: dict[str, str], fault: Callable[[str], None]) -> Stimulation:
    """Read what a row states, but for its contacts. No unreadable cell costs the row."""
    entry = Stimulation(contacts=[], finding=" ".join(said["finding"].split()))
    if kind := _KINDS.get(" ".join(said["kind"].casefold().split())):
        entry["kind"] = kind
    elif said["kind"]:
        entry["finding"] = ": ".join(filter(None, (said["kind"], entry["finding"])))
        fault("kind")
    if (positive := _ANSWERS.get(said["positive"].casefold())) is not None:
        entry["positive"] = positive
        entry["finding"] = entry["finding"] or ("finding" if positive else "none")
    elif said["positive"]:
        fault("positive")
    if current_ma := read_current(said["current_ma"]):
        entry["current_ma"] = current_ma
    elif said["current_ma"]:
        fault("current_ma")
    if answer := said["afterdischarge"].casefold():
        entry["afterdischarge"] = _ANSWERS.get(answer, True)
        if answer not in _ANSWERS:
            fault("afterdischarge")
    if said["task"]:
        entry["task"] = said["task"]
    if _NUMBER.fullmatch(said["time_s"]):
        entry["time_s"] = to_number(said["time_s"]) or 0.0
    if all(_NUMBER.fullmatch(said[key]) for key in ("row_px", "column_px")):
        entry["pixel"] = [to_number(said[key]) or 0.0 for key in ("row_px", "column_px")]
    if _ANSWERS.get(said["moved"].casefold()):
        entry["moved"] = True
    return entry


def _stated_column(table: Table, finding_at: int | None) -> int | None:
    """Find a column such as `outcome`, which holds only yes or no beside the finding's words."""
    for at, key in enumerate(table.keys):
        if key in _STATED:
            return at
        said = {from_text(cell).casefold() for row in table.rows() for cell in row.cells[at:][:1]}
        if key in _FINDING and at != finding_at and said - MISSING <= _ANSWERS.keys():
            return at
    return None
