"""Calibrates on some runs, and decodes another from the saved folder, as a user would."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.common import QUICK, last
from benchmarks.sizes import lasting, shrunk
from processors.snapshot import Decision, Snapshot
from processors.streams import Input
from sinks.session_folder.decoder_files import write_calibration
from sinks.session_folder.writer import make_folder, write_summary
from streamer.config import load_settings, to_toml
from streamer.engine.pipeline import Engine
from streamer.session import feed

# By preset, enough signal for a quick run to learn from a few trials of each class.
_QUICK_S = {"evoked": 20, "motor-eeg": 80, "ssvep": 130}


def decoded(
    runs: Sequence[Input], preset: str, overrides: Mapping[str, Any]
) -> tuple[Engine, Snapshot]:
    length = lasting(_QUICK_S.get(preset, 0))
    # Sites have no bearing on the decoder.
    settings = load_settings(
        preset, shrunk({**QUICK, "sites.enabled": False, **length, **overrides})
    )
    engine = Engine(runs[0].streams, settings, runs[0].event_counts)
    return engine, last(snapshot for run in runs for snapshot in feed(engine, run))


@contextmanager
def calibrated(
    runs: Sequence[Input], preset: str, overrides: Mapping[str, Any]
) -> Iterator[dict[str, Any]]:
    """Give the overrides of a session that uses the calibration as it is."""
    engine, snapshot = decoded(runs, preset, overrides)
    assert engine.decoder and engine.decoder.calibration
    with TemporaryDirectory() as name:
        write_summary(snapshot, folder := make_folder(Path(name), to_toml(engine.settings)))
        write_calibration(engine.decoder.calibration, folder)
        yield {**overrides, "decomposition.start_from": name, "decoder.learn": False}


def decisions(engine: Engine) -> list[Decision]:
    assert engine.decoder
    return [each for each in engine.decoder.decisions if each["p"]]
