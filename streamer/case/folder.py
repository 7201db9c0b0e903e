"""Reads a case from its folder, and writes its sheet and table there. No run is changed."""

from collections.abc import Callable
from pathlib import Path

from processors.errors import InputError, choices
from processors.snapshot import Chart
from sinks.case.joined_map import joined_maps
from sinks.case.placements import NOT_SHOWN, Case, Run
from sinks.case.site_table import site_table
from sinks.session_folder.reader import read_summary
from sinks.session_folder.writer import RECORDING, SITES, replace_file
from streamer.case.case_file import CASE_FILE, RunEntry, read_case_file
from streamer.chart.file_loading import stored_chart
from streamer.engine.notices import Notices


def read_case(folder: Path) -> Case:
    """Read every run. One that cannot be read is kept, with its fault and without results."""
    said = read_case_file(folder)
    runs = [_read_run(folder / name, entry) for name, entry in said.runs.items()]
    return Case(runs, said.patient, str(said.date), said.side, said.front)


def write_case(folder: Path, warn: Callable[[str], None] = lambda _: None) -> Path:
    """Write a case's `report.html` and `sites.tsv`, and give the former."""
    from sinks.report.case_page import write_case_report

    maps = joined_maps(case := read_case(folder))
    for text in case_remarks(case):
        warn(text)
    report = write_case_report(case, maps, folder)
    try:
        replace_file(folder / SITES, site_table(maps, lambda run: run.name))
    except OSError as error:
        raise InputError(
            f"Cannot write {folder / SITES}: {error.strerror}. Close it or make room."
        ) from None
    return report


def case_remarks(case: Case) -> list[str]:
    """Say what could not be read, and which runs are kept apart only for want of a statement."""
    said = [f"{run.name}: {fault}" for run in case.runs for fault in run.faults]
    for before, placement in zip(case.placements, case.placements[1:], strict=False):
        if placement.why == NOT_SHOWN:
            name, other = placement.runs[0].name, before.runs[-1].name
            said.append(
                f"{name} has a page of its own, since nothing shows that its electrodes lay as in "
                f'{other}. If they did, write lies_as = "{other}" under [runs."{name}"] in '
                f"{CASE_FILE}."
            )
    return said


def _read_run(folder: Path, entry: RunEntry) -> Run:
    chart, summary, faults = Chart(picture=None, pixels={}, stimulation=[]), None, []
    try:
        summary = read_summary(folder)
    except InputError:
        remedy = "Replay it into the case" if folder.is_dir() else "Put its folder back"
        faults.append(f"Its results cannot be read, and are missing here. {remedy}.")
    if summary:
        store = stored_chart(folder, summary, notices := Notices())
        chart = Chart(picture=store.photo, pixels=store.pixels, stimulation=store.log)
        summary = store.added_to(summary)
        faults += notices.warnings
        if unknown := entry.rename.keys() - summary["rankings"].keys():
            has = choices(summary["rankings"])
            faults.append(f"It has no task {choices(sorted(unknown))} to rename, only {has}.")
        if "detail" not in summary:
            summary = None
            faults.append("It saved no map. Replay it into the case.")
    return Run(
        folder,
        summary,
        chart,
        faults * (summary is not None or not entry.left_out),
        is_replay=not (folder / RECORDING).is_file(),
        lies_as=entry.follows,
        moved=entry.moved,
        left_out=entry.left_out,
        front=entry.front,
        new_names=entry.rename,
    )
