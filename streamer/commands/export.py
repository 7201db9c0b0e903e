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
from sinks.drawing import finding_words
from sinks.drawing.implant_tasks import chart_of, is_implant
from sinks.export.bids import result_path, write_bids
from sinks.export.bids_dataset import check_subject, enter_subject
from sinks.export.contact_layers import Layer, map_layers
from sinks.export.draft import drafting
from sinks.export.edf import write_edf
from sinks.export.nifti import outside, write_overlay
from sinks.export.slicer import write_point_list
from sinks.session_folder.made_from import kept_path, run_key
from sinks.session_folder.reader import read_recordings, read_summary
from sinks.session_folder.writer import CONFIG
from streamer.chart.contacts_on_brain import (
    AnatomySources,
    check_for_slicer,
    space_of,
    stored_anatomy,
)
from streamer.config import load_settings
from streamer.recordings.session_runs import open_session_recordings, session_runs

FORMATS = ("slicer", "nifti", "edf", "bdf", "bids")


def export(
    folder: Path,
    to: str,
    out: Path,
    *,
    sources: AnatomySources,
    recordings: Sequence[Path] = (),
    subject: str = "01",
) -> None:
    if (to := to.strip().lower()) not in FORMATS:
        raise InputError(f"There is no format {to!r}. Choose --to from {choices(FORMATS)}.")
    summary = read_summary(folder)
    if out.resolve().is_relative_to(folder.resolve()):
        raise InputError(f"{out} lies in the session, which an export never changes. Name another.")
    if to == "bids":
        check_subject(subject, out)
    if not sources.table and (sources.space or "anatomy" not in summary or to in FORMATS[2:]):
        _warn_of_unkept_files(folder)
    with drafting(out) as draft, redirect_stdout(sys.stderr):  # some of MNE's readers print
        if to in ("slicer", "nifti"):
            anatomy = stored_anatomy(folder, summary, sources)
            layers = _placed_layers(summary, anatomy)
            if to == "nifti":
                _write_overlays(layers, anatomy, sources.files, draft)
            else:
                check_for_slicer(anatomy)
                for layer in layers:
                    write_point_list(layer, anatomy, draft)
        else:
            _write_recording(folder, summary, to, draft, sources, recordings, subject)
    if to == "bids":
        try:
            enter_subject(subject, out)
        except OSError as error:
            _warn(f"sub-{subject} is written, but {error.filename} is not: {error.strerror}.")
    print(f"Exported to {printable(str(out))}.")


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
) -> None:
    """Write the runs, and beside them what was changed, left out or could not be known."""
    known = _anatomy_if_any(folder, summary, sources) if to == "bids" else None
    recordings = open_session_recordings(folder, summary, given, sources.table, _warn)
    runs, remarks = session_runs(folder, summary, recordings)
    remarks += _if_cut_short(summary)
    if to == "bids":
        remarks += write_bids(runs, draft, subject=subject, session=folder, anatomy=known)
    for number, run in enumerate(runs, 1) if to != "bids" else ():
        remarks += write_edf(run, draft / f"recording{f'-{number}' * (len(runs) > 1)}.{to}")
    if remarks := list(dict.fromkeys(map(printable, remarks))):
        path = result_path(subject, "export.txt") if to == "bids" else f"export-{to}.txt"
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
