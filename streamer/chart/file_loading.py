"""Where a session's chart comes from: settings, a replayed folder, or BIDS' sidecars."""

from dataclasses import replace
from pathlib import Path

from processors.errors import InputError
from processors.snapshot import Snapshot
from sinks.session_folder.writer import RECORDING
from streamer.chart.annotation_store import AnnotationStore
from streamer.chart.pixel_table import find_pixels, is_in_pixels
from streamer.command_options import SessionOptions
from streamer.engine.notices import Notices
from streamer.settings import ChartSettings


def load_chart(store: AnnotationStore, settings: ChartSettings, replayed: Path | None) -> None:
    files = settings.model_dump(include={"picture", "pixels", "stimulation"})
    named = {key: Path(path) for key, path in files.items() if path}
    if replayed and (replayed / RECORDING).is_file():
        store.take_over(replayed)
        replayed = None
    load_with_sidecar(store, replayed, **named)


def stored_chart(folder: Path, summary: Snapshot, notices: Notices) -> AnnotationStore:
    """Read a session's chart from its tables, which may be newer than its summary, or mended."""
    before, recorded = summary.get("chart"), []
    if before:
        recorded = [*before["pixels"], *(c for e in before["stimulation"] for c in e["contacts"])]
    store = AnnotationStore(folder, summary.get("channels", []), recorded, notices)
    store.take_over(folder)
    if before:
        store.fall_back(before)
    return store


def load_with_sidecar(
    store: AnnotationStore,
    recording: Path | None,
    picture: Path | None = None,
    pixels: Path | None = None,
    stimulation: Path | None = None,
) -> None:
    """Load these files. Without `pixels`, look for a table beside the recording or the picture."""
    store.load(picture)
    if not pixels and not store.pixels:
        try:
            pixels = find_pixels([path for path in (recording, picture) if path])
        except InputError as error:
            store.warn("pixels", [str(error)])
    store.load(None, pixels, stimulation)


def with_pixel_montage(options: SessionOptions) -> SessionOptions:
    """A montage in pixels places the contacts on the picture, and says nothing of the head."""
    path = Path(options.montage or "").expanduser()
    if not path.is_file() or not is_in_pixels(path, options.picture is not None):
        return options
    return replace(options, montage=None).also({"chart.pixels": str(path.absolute())})
