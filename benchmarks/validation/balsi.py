"""Balsi et al. 2005: how often two fingers get a component each, guided, blind and at best."""

from collections import defaultdict
from typing import Any

import numpy as np
from scipy.signal import sosfilt

from benchmarks.common import NO_EXTRAS, samples, start
from benchmarks.validation.common import Result, Table, last_snapshot, panels
from processors.signal.filters import design_filter
from processors.snapshot import Entry, Snapshot
from processors.streams import Array, Channel, Marker, StreamInfo
from processors.unmixing.whitening import whiten
from sim_sources.simulation import Simulation, make_scene
from sim_sources.simulation.sensors import CENTRE_M, HAND_AREA, unit

_FINGERS = ("thumb", "little")
_KINDS = {"guided": "guided", "blind": "ica"}
_SHARES = ("Separated by response", "And by topography")
_COLUMNS = (*_SHARES, "Mean r, thumb", "Mean r, little")
_LEAST_R = 0.9
_INTERVAL_S = 0.631
_QUICK: dict[str, Any] = {"ranking.surrogates": 99}
_HELMET = 170  # at this density, 28 sensors cover the paper's 180 square centimetres


def run(quick: bool, seed: int) -> Result:
    found = defaultdict(list)
    for sensors in ("EEG",) if quick else ("MEG", "EEG"):
        for run in range(1 if quick else 16):
            scene, picks = _scene(sensors, 1000 * seed + run)
            overrides = {
                "input.channels": [scene.streams[0].ch_names[pick] for pick in picks],
                "decomposition.guided": True,
                "decomposition.refit_s": 30 if quick else 12,
                **_QUICK,
            }
            snapshot = last_snapshot(scene, "somatosensory", overrides)
            truth = np.array([source.topography[picks] for source in scene.truth[:2]])
            for name, kind in _KINDS.items():
                found[f"{sensors}, {name}"].append(_judge(snapshot, kind, truth))
            if not quick:
                found[f"{sensors}, oracle"].append(_oracle(scene, picks, truth))
    table: Table = {
        name: dict(zip(_COLUMNS, np.mean(runs, axis=0).tolist(), strict=True))
        for name, runs in found.items()
    }
    figure, (shares, matches) = panels(2)
    places = np.arange(len(table))
    for side, column in zip((-0.2, 0.2), _SHARES, strict=True):
        shares.bar(places + side, [row[column] for row in table.values()], 0.4, label=column)
    for side, (index, finger) in zip((-0.12, 0.12), enumerate(_FINGERS), strict=True):
        values = np.array(list(found.values()))[:, :, 2 + index]
        across = np.repeat(places + side, values.shape[1])
        matches.plot(across, values.ravel(), "o", alpha=0.5, markersize=4, label=finger)
    shares.set(ylabel="Share of runs", ylim=(0, 1.2), yticks=np.linspace(0, 1, 5))
    matches.set(ylabel="Topography against the truth, |r|")
    for each in (shares, matches):
        each.set_xticks(places, [name.replace(", ", "\n") for name in table])
        each.legend(frameon=False, fontsize=8, ncols=2)
    return Result({"Two fingers": table}, figure)


def _scene(sensors: str, seed: int) -> tuple[Simulation, Array]:
    """Give about 280 stimuli to each finger, and the channels to use."""
    scene = make_scene(
        "two-fingers",
        seed=seed,
        duration_s=560 * _INTERVAL_S,
        interval_s=_INTERVAL_S,
        sensors=sensors.lower(),
        n_channels=_HELMET if sensors == "MEG" else 32,
    )
    places_m = np.array([channel.position_m for channel in scene.streams[0].channels[:-1]])
    nearest = np.argsort(-unit(places_m - CENTRE_M) @ HAND_AREA)
    return scene, np.sort(nearest[: 28 if sensors == "MEG" else 32])


def _oracle(scene: Simulation, picks: Array, truth: Array) -> list[float]:
    """Give `_COLUMNS` for the quietest filters that pass one true topography and not the other.

    They are known from the start, and their courses go through a session as two channels.
    """
    data, info = samples(scene)[:, picks], scene.streams[0]
    passed = sosfilt(design_filter(info.sfreq, 3.0, 150.0), data - data[0], axis=0)
    types = [info.channels[pick].type for pick in picks]
    white = whiten(passed, types).filters
    courses = data @ white.T @ np.linalg.pinv(truth @ white.T)
    channels = tuple(Channel(finger, "ecog", "uV") for finger in _FINGERS)
    given = {"decomposition.method": "channels", "filter.reference": "none", **_QUICK}
    given |= NO_EXTRAS | {"artifacts.label": False}
    engine = start(scene, "somatosensory", given, [StreamInfo(info.name, info.sfreq, channels)])
    snapshots, done = [], 0
    for item in scene.read(0.25):
        if isinstance(item, Marker):
            engine.mark(item.label, item.stamp_s)
        else:
            own, done = courses[done : done + len(item.data)], done + len(item.data)
            snapshots += engine.push(own / courses.std(axis=0), item.stamps_s, item.stream)
    entries = [{e["id"]: e for e in snapshots[-1]["rankings"][f]["entries"]} for f in _FINGERS]
    return [float(_responds([0, 1], entries))] * 2 + [1.0, 1.0]


def _responds(leaders: list[int], entries: list[dict[int, Entry]]) -> bool:
    return all(
        own[id_]["confirmed"] and own[id_]["mi"] > other[id_]["mi"]
        for id_, own, other in zip(leaders, entries, entries[::-1], strict=True)
    )


def _judge(snapshot: Snapshot, kind: str, truth: Array) -> list[float]:
    """Give `_COLUMNS` for the component that each finger guides, or for its best blind one.

    A guided component's MI and evidence come from events that its filter had not seen.
    """
    components = {c["id"]: c for c in snapshot["components"] if c["kind"] == kind}
    entries = [
        {e["id"]: e for e in snapshot["rankings"][finger]["entries"] if e["id"] in components}
        for finger in _FINGERS
    ]
    candidates = [
        [id_ for id_ in ranked if components[id_]["target"] in (None, finger)]
        for finger, ranked in zip(_FINGERS, entries, strict=True)
    ]
    if not all(candidates):
        return [0.0] * len(_COLUMNS)
    leaders = [each[0] for each in candidates]
    responds = _responds(leaders, entries)
    topographies = [components[id_]["topography"] for id_ in leaders]
    alike = np.abs(np.corrcoef(topographies, truth))[:2, 2:]
    placed = (alike.argmax(axis=1) == [0, 1]).all() and np.diag(alike).min() >= _LEAST_R
    return [float(responds), float(responds and placed), *np.diag(alike)]
