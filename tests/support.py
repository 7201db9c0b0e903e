"""Shared steps of the tests."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np

from processors.streams import Chunk, Marker
from streamer import Session, load_settings
from streamer.engine.core import Engine
from streamer.session import feed

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "mispectrum"]
QUICK = {"ranking.surrogates": 99}


def settings(preset="evoked", **overrides):
    """Few surrogates, and overrides written as ranking__alpha=0.01."""
    given = {key.replace("__", "."): value for key, value in overrides.items()}
    return load_settings(preset, QUICK | given)


def snapshots(source, preset="evoked", chunk_s=1.0, **overrides):
    engine = Engine(source.streams, settings(preset, **overrides), source.event_counts)
    return list(feed(engine, source, chunk_s))


def arrays(source):
    """Give a single-stream source's samples, stamps and markers."""
    items = list(source.read(10.0))
    chunks = [item for item in items if isinstance(item, Chunk)]
    data = np.concatenate([chunk.data for chunk in chunks]).astype(np.float64)
    stamps = np.concatenate([chunk.stamps_s for chunk in chunks])
    return data, stamps, [item for item in items if isinstance(item, Marker)]


def pushed(info, data, stamps, markers, preset="evoked", **overrides):
    """Give all snapshots of a session with the one target "stimulus"."""
    overrides = {"targets__events": {"stimulus": ["stimulus"]}} | overrides
    session = Session(info, settings(preset, **overrides))
    for marker in markers:
        session.mark(marker.label, marker.stamp_s)
    return [*session.push(data, stamps), session.finish()]


def component(snapshot, id_):
    return next(each for each in snapshot["components"] if each["id"] == id_)


def top(snapshot, target=None, place=0):
    """Give an entry of a ranking, merged with its component."""
    ranking = snapshot["rankings"][target or next(iter(snapshot["rankings"]))]
    entry = ranking["entries"][place]
    return {**entry, **component(snapshot, entry["id"])}


def likeness(first, second):
    return abs(np.corrcoef(first, second)[0, 1])


def mispectrum(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=180, **options)


def plant_traps(folder):
    """Fill a working folder with files of a user's that must never be imported."""
    for name in ("configs", "processors", "sim_sources", "sinks", "streamer", "numpy", "socket"):
        (folder / f"{name}.py").write_text(f"raise SystemExit('{name}.py was imported')")
    return folder


def strict_json(text):
    def refuse(word):
        raise AssertionError(f"{word} is not JSON")

    return json.loads(text, parse_constant=refuse)


def summary(folder):
    return strict_json((folder / "summary.json").read_text())


def history(folder):
    return [strict_json(line) for line in (folder / "rankings.jsonl").read_text().splitlines()]
