"""`mispectrum export`: chooses the writer, and hands over its files only when all are whole."""

import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import replace
from pathlib import Path

from processors.errors import InputError, choices
from processors.printable_text import printable
from processors.snapshot import Anatomy, Snapshot
from processors.streams import Marker
from sim_sources.files.mri_and_surfaces import is_volume, open_mri
from sinks.drawing.implant_tasks import is_implant
from sinks.export.bids import write_bids
from sinks.export.contact_layers import Layer, map_layers
from sinks.export.edf import write_edf
from sinks.export.nifti import outside, write_overlay
from sinks.export.recording_type import Run
from sinks.export.slicer import write_point_list
from sinks.session_folder.reader import read_recordings, read_summary
from sinks.session_folder.writer import CONFIG
from streamer.chart.contacts_on_brain import (
    AnatomySources,
    check_for_slicer,
    space_of,
    stored_anatomy,
)
from streamer.config import load_settings
from streamer.recordings.opening import open_input
from streamer.recordings.regridding import regridded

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
    with _drafting(out) as draft, redirect_stdout(sys.stderr):  # some of MNE's readers print
        if to in ("slicer", "nifti"):
            anatomy = stored_anatomy(folder, summary, sources)
            layers = _placed_layers(summary, anatomy)
            if to == "nifti":
                _write_overlays(layers, anatomy, sources.files, draft)
            else:
                check_for_slicer(anatomy)
                for layer in layers:
                    write_point_list(layer, anatomy, draft)
        elif to == "bids":
            known = _anatomy_if_any(folder, summary, sources)
            runs = _runs(folder, summary, recordings)
            _warn(*write_bids(runs, draft, subject=subject, session=folder, anatomy=known))
        else:
            runs = _runs(folder, summary, recordings)
            for number, run in enumerate(runs, 1):
                _warn(*write_edf(run, draft / f"recording{f'-{number}' * (len(runs) > 1)}.{to}"))
    print(f"Exported to {printable(str(out))}.")


@contextmanager
def _drafting(out: Path) -> Iterator[Path]:
    """Give a folder to write in, whose content then moves to `out`. Nothing is overwritten."""
    is_new = not out.exists()
    try:
        out.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".draft-", dir=out) as name:
            yield Path(name)
            written = sorted(Path(name).iterdir())
            if taken := [path.name for path in written if (out / path.name).exists()]:
                raise InputError(f"{out} already holds {taken[0]}. Name another folder with --out.")
            for path in written:
                path.rename(out / path.name)
    except OSError as error:
        raise InputError(
            f"Cannot write to {out}: {error.strerror}. Name another folder with --out."
        ) from None
    finally:
        if is_new:
            with suppress(OSError):  # unless it is still empty
                out.rmdir()


def _placed_layers(summary: Snapshot, anatomy: Anatomy) -> list[Layer]:
    layers, placed = map_layers(summary), anatomy["positions_mm"]
    if unplaced := dict.fromkeys(x for layer in layers for x in layer.points if x not in placed):
        _warn(f"Without a position, and left out: {choices(unplaced)}.")
    if summary["health"]["state"] != "ended":
        _warn("The session was cut short, or is still running. This is its last saved map.")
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


def _runs(folder: Path, summary: Snapshot, given: Sequence[Path]) -> list[Run]:
    """Read the recordings as the session did, and add its notes and trains to their events."""
    paths = given or read_recordings(folder)
    if not paths or not all(path.exists() for path in paths):
        cause = f"{choices(map(str, paths))} is not there" if paths else "it does not say which"
        raise InputError(f"{folder} is of a replay, and {cause}. Give --recording FILE.")
    settings = load_settings(folder / CONFIG)
    more = [Marker(f"Note: {note['text']}", note["time_s"]) for note in summary.get("notes", [])]
    more += [
        Marker(f"Stimulation {'-'.join(x['contacts'])}", x["start_s"], x["stop_s"] - x["start_s"])
        for x in summary["health"].get("trains", [])
    ]
    if settings.input.invert:
        _warn("The samples have the amplifier's own sign, which the session took as inverted.")
    runs, bad = [], summary["health"]["bad_channels"]
    for number, path in enumerate(paths, 1):
        recording = open_input(path, settings, wanted=["bad*"])  # marked spans keep their samples
        end_s = recording.duration_s
        own = [x for x in more if x.stamp_s < end_s or number == len(paths)]
        more = [replace(x, stamp_s=x.stamp_s - end_s) for x in more if x not in own]
        last_s = end_s - 1 / recording.streams[0].sfreq  # a note may follow the session's end
        run, warnings = regridded(
            recording, [replace(x, stamp_s=min(x.stamp_s, last_s)) for x in own]
        )
        runs.append(
            replace(run, channels=[replace(c, bad=c.bad or c.name in bad) for c in run.channels])
        )
        _warn(*warnings)
    return runs


def _warn(*texts: str) -> None:
    for text in texts:
        print(f"Warning: {printable(text)}", file=sys.stderr)
