"""`mispectrum report`: finishes a session folder and adds to its chart, or reports a case."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from processors.errors import InputError
from processors.printable_text import printable
from sinks.report import write_report
from sinks.session_folder.mne_dipoles import write_dipoles
from sinks.session_folder.mne_ica import write_ica
from sinks.session_folder.reader import read_summary
from sinks.session_folder.writer import RECORDING, write_sites, write_summary
from streamer.case.case_file import is_case
from streamer.case.folder import write_case
from streamer.chart.contacts_on_brain import AnatomySources, stored_anatomy, with_brain
from streamer.chart.file_loading import load_with_sidecar, stored_chart
from streamer.chart.late_axes import with_axes_of_anatomy
from streamer.engine.notices import Notices


def report(
    folder: Path,
    picture: Path | None,
    pixels: Path | None,
    stimulation: Path | None,
    anatomy: AnatomySources | None = None,
) -> None:
    if is_case(folder):
        if picture or pixels or stimulation or anatomy:
            raise InputError(
                f"{folder} is a case, and a picture or a table belongs to one of its runs. Give it "
                "to `mispectrum report` with that run's folder, and then report the case."
            )
        print(write_case(folder, _warn))
        return
    if not (export := folder / "components-ica.fif").exists():
        _restore_export(folder, export)
    summarised, refused = (folder / "summary.json").exists(), []
    if summarised or picture or pixels or stimulation:
        refused = _renew_chart(folder, picture, pixels, stimulation)
    if anatomy:
        refused += _renew_anatomy(folder, anatomy)
    if summarised and (turned := with_axes_of_anatomy(then := read_summary(folder))) != then:
        with _writing_in(folder):
            write_summary(turned, folder)
    print(write_report(folder))
    if summarised:
        write_dipoles(summary := read_summary(folder), folder)
        if any(ranking["sites"] for ranking in summary["rankings"].values()):
            write_sites(summary, folder)
    if refused:
        raise InputError(f"{' '.join(refused)} The report was made without it.")


def _restore_export(folder: Path, export: Path) -> None:
    is_lost = (folder / "rankings.jsonl").exists() and not (folder / "summary.json").exists()
    last = None if is_lost else read_summary(folder)
    if last and write_ica(last, export):
        return
    source = str(folder) if (folder / RECORDING).is_file() else "FILE"
    text = (
        f"{export.name} cannot be restored, since no summary with the components was saved. "
        f"Replay the recording for it: mispectrum replay {source}"
    )
    if last and last["health"]["state"] == "ended":
        text = f"There is no {export.name}, since the session ended without components."
    _warn(text)


def _warn(text: str) -> None:
    print(f"Warning: {printable(text)}", file=sys.stderr)


def _renew_chart(
    folder: Path, picture: Path | None, pixels: Path | None, stimulation: Path | None
) -> list[str]:
    """Rebuild the chart from the folder's tables, which may be newer, or mended by hand."""
    summary, notices = read_summary(folder), Notices()
    before, store = summary.get("chart"), stored_chart(folder, summary, notices)
    if store.refused and (picture or pixels or stimulation):  # adding would overwrite that file
        raise InputError(f"{store.refused[0]} Mend or remove it, and try again.")
    load_with_sidecar(store, None, picture, pixels, stimulation)
    notes = [text for text in notices.warnings if text not in store.refused]
    for text in notes:
        _warn(text)
    if (summary := store.added_to(summary)).get("chart") != before:
        warnings = summary["health"]["warnings"]
        warnings += [text for text in notes if text not in warnings]
        with _writing_in(folder):
            write_summary(summary, folder)
    return store.refused


def _renew_anatomy(folder: Path, sources: AnatomySources) -> list[str]:
    summary = read_summary(folder)
    with _writing_in(folder):
        try:
            anatomy = with_brain(stored_anatomy(folder, summary, sources), sources.files, folder)
        except InputError as error:
            return [str(error)]
        write_summary({**summary, "anatomy": anatomy}, folder)
    return []


@contextmanager
def _writing_in(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write in {folder}: {error.strerror}. Copy it to where you can write."
        ) from None
