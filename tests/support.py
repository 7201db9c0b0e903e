"""Shared steps of the tests."""

import json
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from processors.evidence.power_scoring import StepScoring
from processors.evidence.waveform_scoring import IntervalScoring
from processors.streams import Chunk, Marker
from sim_sources.simulation.randomness import BLOCK
from streamer import Session, load_settings
from streamer.engine.pipeline import Engine
from streamer.session import feed

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "mispectrum"]
# Neither bears on the ranking, and they take most of a short session's time.
EXTRAS = {"sources.locate": True, "sources.coupling": True}
NO_EXTRAS = dict.fromkeys(EXTRAS, False)


def settings(preset="evoked", **overrides):
    """Few surrogates, and overrides written as ranking__alpha=0.01 or **{"ranking.alpha": 0.01}."""
    given = {key.replace("__", "."): value for key, value in overrides.items()}
    return load_settings(preset, {"ranking.surrogates": 99} | given)


def scoring_of(pace, n_symbols, smooth):
    """The templates of power that is averaged over `smooth` steps, or for 0 of a waveform."""
    if not smooth:
        return IntervalScoring(pace, n_symbols)
    return StepScoring(pace, n_symbols, correlated=smooth)


def start(source, preset="evoked", streams=None, **overrides):
    """Give an engine for a source, without the `EXTRAS` unless they are asked for."""
    chosen = settings(preset, **NO_EXTRAS | overrides)
    return Engine(streams or source.streams, chosen, source.event_counts)


def snapshots(source, preset="evoked", chunk_s=1.0, **options):
    return list(feed(start(source, preset, **options), source, chunk_s))


def drain(source, chunk_s=0.25, stream=0):
    items = list(source.read(chunk_s))
    name = source.streams[stream].name
    chunks = [item for item in items if isinstance(item, Chunk) and item.stream == name]
    return SimpleNamespace(
        items=items,
        data=np.concatenate([chunk.data for chunk in chunks]),
        stamps_s=np.concatenate([chunk.stamps_s for chunk in chunks]),
        markers=[(m.label, round(m.stamp_s, 6)) for m in items if isinstance(m, Marker)],
    )


def arrays(source):
    """Give the samples and stamps of a source's first stream, and its markers."""
    read = drain(source, 10.0)
    markers = [item for item in read.items if isinstance(item, Marker)]
    return read.data.astype(np.float64), read.stamps_s, markers


def samples(source):
    return arrays(source)[0]


def info_xml(name="amp", type="EEG", count=2, rate=100, format="float32", desc="", uid=""):
    return (
        f'<?xml version="1.0"?><info><name>{name}</name><type>{type}</type>'
        f"<channel_count>{count}</channel_count><nominal_srate>{rate}</nominal_srate>"
        f"<channel_format>{format}</channel_format><source_id>serial</source_id>"
        f"<uid>{uid}</uid><desc>{desc}</desc></info>"
    )


def planted(scene, name):
    return next(source for source in scene.truth + scene.unrelated if source.name == name)


def rewave(scene, name, wave):
    """Give one planted source another time course."""
    scene.truth, scene.unrelated = (
        tuple(replace(each, wave=wave) if each.name == name else each for each in group)
        for group in (scene.truth, scene.unrelated)
    )


def couple(scene):
    """Make the task's source drive the alpha source 40 ms later, and give the two.

    Give the scene 2 s or more between events, or the bursts pass for a heart.
    """
    driver, driven = scene.truth[0], planted(scene, "alpha")
    onsets_s = np.array([event.stamp_s for event in scene.events(0, scene.duration_s)])
    since_s = np.arange(int(scene.duration_s) * 250 + BLOCK)[:, None] / 250 - onsets_s
    bursts = ((since_s > 0) & (since_s < 0.3)).any(axis=1)
    # White bursts would be labelled as muscle, and kept out of the network.
    white = np.random.default_rng(0).standard_normal((2, len(bursts)))
    noise = [np.convolve(each, np.hanning(11) / 2, "same") for each in white]
    first = 80 * bursts * (noise[0] + 0.3)
    second = np.roll(first, 10) + 20 * noise[1]
    rewave(scene, driver.name, lambda k: first[k * BLOCK :][:BLOCK])
    rewave(scene, driven.name, lambda k: second[k * BLOCK :][:BLOCK])
    return driver, driven


def pushed(info, data, stamps, markers, preset="evoked", **overrides):
    """Give all snapshots of a session with the one target "stimulus"."""
    overrides = {"targets__events": {"stimulus": ["stimulus"]}} | NO_EXTRAS | overrides
    session = Session(info, settings(preset, **overrides))
    for marker in markers:
        session.mark(marker.label, marker.stamp_s)
    return [*session.push(data, stamps), session.finish()]


def component(snapshot, id_):
    return next(each for each in snapshot["components"] if each["id"] == id_)


def ranking(snapshot, target=None):
    return snapshot["rankings"][target or next(iter(snapshot["rankings"]))]


def top(snapshot, target=None, place=0):
    """Give an entry of a ranking, merged with its component."""
    entry = ranking(snapshot, target)["entries"][place]
    return {**entry, **component(snapshot, entry["id"])}


def likeness(first, second):
    """Give |r| of two vectors. A component or a planted source stands for its topography."""
    vectors = [
        each["topography"] if isinstance(each, dict) else getattr(each, "topography", each)
        for each in (first, second)
    ]
    return abs(np.corrcoef(*vectors)[0, 1])


def most_like(snapshot, source):
    return max(snapshot["components"], key=lambda each: likeness(each, source))


def mispectrum(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=180, **options)


def plant_traps(folder):
    """Fill a working folder with files of a user's that must never be imported."""
    for name in ("configs", "processors", "sim_sources", "sinks", "streamer", "numpy", "socket"):
        (folder / f"{name}.py").write_text(f"raise SystemExit('{name}.py was imported')")
    return folder


def until(condition, meanwhile=lambda: None):
    deadline_s = time.monotonic() + 90
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "it never happened"
        meanwhile()
        time.sleep(0.02)
    return result


def strict_json(text):
    def refuse(word):
        raise AssertionError(f"{word} is not JSON")

    return json.loads(text, parse_constant=refuse)


def summary(folder):
    found = strict_json((folder / "summary.json").read_text())
    # The `faults` fixture cannot see into another process.
    assert not [text for text in found["health"]["warnings"] if "--debug shows where" in text]
    return found


def history(folder):
    return [strict_json(line) for line in (folder / "rankings.jsonl").read_text().splitlines()]
