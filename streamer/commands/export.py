"""`mispectrum export`: chooses the writer, and hands over its files only when all are whole."""

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path

from processors.errors import InputError, choices
from processors.printable_text import printable
from processors.snapshot import Anatomy, Snapshot
from processors.stimulation_findings import contacts_at, numbered
from sim_sources.files.bids_sidecars import find_sidecar
from sim_sources.files.mri_and_surfaces import is_volume, open_mri
from sinks.case.joined_map import JoinedMap, joined_maps
from sinks.case.placements import Case
from sinks.case.site_table import site_table
from sinks.drawing import finding_words
from sinks.drawing.implant_tasks import chart_of, is_implant
from sinks.export.bids import result_path, write_bids
from sinks.export.bids_dataset import check_subject, enter_subject
from sinks.export.contact_layers import Layer, map_layers
from sinks.export.draft import drafting
from sinks.export.edf import write_edf
from sinks.export.nifti import outside, write_overlay
from sinks.export.slicer import write_point_list
from sinks.safe_tables import as_tsv
from sinks.session_folder.made_from import kept_path, run_key
from sinks.session_folder.reader import read_recordings, read_summary
from sinks.session_folder.writer import CONFIG, SITES
from streamer.case.case_file import is_case
from streamer.case.folder import case_remarks, read_case
from streamer.chart.contacts_on_brain import (
    AnatomySources,
    check_for_slicer,
    space_of,
    stored_anatomy,
)
from streamer.config import load_settings
from streamer.recordings.session_runs import open_session_recordings, session_runs

_MAPS = ("slicer", "nifti")
FORMATS = (*_MAPS, "edf", "bdf", "bids")


def export(
    folder: Path,
    to: str,
    out: Path,
    *,
    sources: AnatomySources,
    recordings: Sequence[Path] = (),
    subject: str = "01",
    with_patient: bool = False,
) -> None:
    if (to := to.strip().lower()) not in FORMATS:
        raise InputError(f"There is no format {to!r}. Choose --to from {choices(FORMATS)}.")
    case = read_case(folder) if is_case(folder) else None
    if case is None:
        summary = read_summary(folder)
    if with_patient and case is None:
        raise InputError("Only a case knows its patient. Name one, or drop --with-patient.")
    if out.resolve().is_relative_to(folder.resolve()):
        kind = "case" if case else "session"
        raise InputError(f"{out} lies in the {kind}, which an export never changes. Name another.")
    if to == "bids":
        check_subject(subject, out)
    with drafting(out) as draft, redirect_stdout(sys.stderr):  # some of MNE's readers print
        if case:
            _check_for_case(case, sources, recordings)
            _write_case(case, to, draft, sources, subject, with_patient)
        elif to in _MAPS:
            _write_map(summary, _anatomy(folder, summary, sources), to, draft, sources)
        else:
            _write_recording(folder, summary, to, draft, sources, recordings, subject)
    if to == "bids":
        try:
            enter_subject(subject, out)
        except OSError as error:
            _warn(f"sub-{subject} is written, but {error.filename} is not: {error.strerror}.")
    print(f"Exported to {printable(str(out))}.")


def _check_for_case(case: Case, sources: AnatomySources, recordings: Sequence[Path]) -> None:
    if recordings:
        raise InputError("--recording is one session's. Export that run's folder with it.")
    if sources.table and len(case.placements) > 1:
        raise InputError(
            "The electrodes of this case lay in several placements, and --montage describes one. "
            "Give each table to a run of its placement, with `mispectrum report RUN --montage`."
        )
    if not any(placement.results for placement in case.placements):
        raise InputError("No run of this case counts. Include one in case.toml.")


def _write_case(
    case: Case, to: str, draft: Path, sources: AnatomySources, subject: str, with_patient: bool
) -> None:
    """Write a map for each placement, or each run's recording, and the case's tables.

    Runs go by their numbers, since a folder's name may be the patient's.
    """
    maps, labels = joined_maps(case), {x.name: f"{n:02}" for n, x in enumerate(case.runs, 1)}
    _warn(*case_remarks(case))
    if to in _MAPS:
        _write_placements(maps, to, draft, sources)
    for run in case.runs if to not in _MAPS else ():
        if run.summary and not run.left_out:
            label = labels[run.name]
            (own := draft if to == "bids" else draft / f"run-{label}").mkdir(exist_ok=True)
            _write_recording(run.folder, run.summary, to, own, sources, (), subject, label)
        else:
            _warn(f"{run.name} does not count in the case, and is not exported.")
    tables = {SITES: site_table(maps, lambda run: f"run-{labels[run.name]}")}
    if with_patient:
        details = as_tsv(("patient", "date", "side"), [(case.patient, case.date, case.side)])
        tables["patient.tsv"] = details.encode()
    for name, content in tables.items():
        path = draft / (result_path(subject, name) if to == "bids" else f"{to}-{name}")
        path.write_bytes(content)


def _write_placements(
    maps: Sequence[JoinedMap], to: str, draft: Path, sources: AnatomySources
) -> None:
    """Write each placement with the positions that its runs have. One without any is left out."""
    for joined in maps:
        known, cause, number = [], "", joined.placement.number
        for run in joined.placement.runs:
            try:
                known += [_anatomy(run.folder, run.summary, sources)] if run.summary else []
            except InputError as error:
                cause = str(error)
        if not known:
            _warn(f"Placement {number} is left out. {cause}")
            continue
        anatomy = max(known, key=lambda each: len(each["positions_mm"])).copy()
        for other in (each for each in known if each["space"] == anatomy["space"]):
            anatomy["positions_mm"] = other["positions_mm"] | anatomy["positions_mm"]
        _warn(*(text for _, each in joined.placement.results for text in _if_cut_short(each)))
        (own := draft / f"placement-{number}").mkdir()
        _write_map(joined.snapshot, anatomy, to, own, sources)
    if not any(draft.iterdir()):
        raise InputError(f"No placement has its contacts' positions. {cause}")


def _anatomy(folder: Path, summary: Snapshot, sources: AnatomySources) -> Anatomy:
    if not sources.table and (sources.space or "anatomy" not in summary):
        _warn_of_unkept_files(folder)
    return stored_anatomy(folder, summary, sources)


def _write_map(
    summary: Snapshot, anatomy: Anatomy, to: str, draft: Path, sources: AnatomySources
) -> None:
    layers = _placed_layers(summary, anatomy)
    if to == "nifti":
        _write_overlays(layers, anatomy, sources.files, draft)
    else:
        check_for_slicer(anatomy)
        for layer in layers:
            write_point_list(layer, anatomy, draft)


def _placed_layers(summary: Snapshot, anatomy: Anatomy) -> list[Layer]:
    layers, placed = map_layers(summary), anatomy["positions_mm"]
    if unplaced := dict.fromkeys(x for layer in layers for x in layer.points if x not in placed):
        _warn(f"Without a position, and left out: {choices(unplaced)}.")
    for number, entry in numbered(chart_of(summary)["stimulation"]):
        if number and not contacts_at(entry):
            _warn(f"At no contact, and left out: {finding_words.line(number, entry)}.")
    _warn(*_if_cut_short(summary))
    kept = ({x: point for x, point in layer.points.items() if x in placed} for layer in layers)
    return [replace(x, points=points) for x, points in zip(layers, kept, strict=True) if points]


def _write_overlays(
    layers: list[Layer], anatomy: Anatomy, files: Sequence[Path], draft: Path
) -> None:
    if len(files) != 1 or not is_volume(files[0]):
        raise InputError("An overlay needs one MRI's grid. Give it as --anatomy T1.nii.gz.")
    mri, affine = open_mri(files[0], space := space_of(anatomy))
    if len(uncovered := outside(anatomy, mri.shape, affine)) > len(anatomy["positions_mm"]) / 2:
        raise InputError(
            f"Most contacts lie outside {files[0].name}, so the two are not both in {space.name}. "
            "Check --space, and the scan."
        )
    if uncovered:
        _warn(f"Outside {files[0].name}, and left out: {choices(uncovered)}.")
    if space.is_template:
        _warn(f"The contacts are in {space.name}. {files[0].name} must be normalised to that too.")
    for layer in layers:
        write_overlay(layer, anatomy, mri, affine, draft)


def _anatomy_if_any(folder: Path, summary: Snapshot, sources: AnatomySources) -> Anatomy | None:
    try:
        return stored_anatomy(folder, summary, sources)
    except InputError as error:
        if sources:
            raise
        if is_implant(summary):
            _warn(f"No positions are written. {error}")
        return None


def _write_recording(
    folder: Path,
    summary: Snapshot,
    to: str,
    draft: Path,
    sources: AnatomySources,
    given: Sequence[Path],
    subject: str,
    label: str = "",
) -> None:
    """Write the runs, and beside them what was changed, left out or could not be known."""
    if not sources.table:
        _warn_of_unkept_files(folder)
    known = _anatomy_if_any(folder, summary, sources) if to == "bids" else None
    recordings = open_session_recordings(folder, summary, given, sources.table, _warn)
    runs, remarks = session_runs(folder, summary, recordings)
    remarks += _if_cut_short(summary)
    if to == "bids":
        remarks += write_bids(
            runs, draft, subject=subject, session=folder, anatomy=known, label=label
        )
    for number, run in enumerate(runs, 1) if to != "bids" else ():
        remarks += write_edf(run, draft / f"recording{f'-{number}' * (len(runs) > 1)}.{to}")
    if remarks := list(dict.fromkeys(map(printable, remarks))):
        path = result_path(subject, "export.txt", label) if to == "bids" else f"export-{to}.txt"
        (draft / path).write_text("\n".join([*remarks, ""]), "utf-8")
    _warn(*remarks)


def _if_cut_short(summary: Snapshot) -> list[str]:
    text = (
        "The session was cut short, or is still running. Its map, notes and triggers are as last "
        f"saved, at {summary['time_s']:.0f} s."
    )
    return [text] * (summary["health"]["state"] != "ended")


def _warn_of_unkept_files(folder: Path) -> None:
    """Name the tables that are read anew, for a session that has no copy of them."""
    named = load_settings(folder / CONFIG).named_files
    tables = [Path(x) for key, x in named.items() if "input." in key and not kept_path(folder, key)]
    if "input.montage" not in named and not kept_path(folder, run_key(1)):
        tables += filter(None, (find_sidecar(x, "electrodes") for x in read_recordings(folder)))
    for path in filter(Path.is_file, dict.fromkeys(tables)):
        _warn(f"The session has no copy of {path}. Make sure that it is still this patient's.")


def _warn(*texts: str) -> None:
    for text in texts:
        print(f"Warning: {printable(text)}", file=sys.stderr)
