"""Runs the engine on simulated scenes, quickly."""

from dataclasses import replace

import numpy as np

from streamer.config import load_settings
from streamer.engine.core import Engine
from streamer.session import feed

QUICK = {"ranking.surrogates": 20, "sources.locate": False, "sources.coupling": False}


def start(scene, changes=None, preset="evoked", streams=None):
    settings = load_settings(preset, QUICK | (changes or {}))
    return Engine(streams or scene.streams, settings, scene.event_counts)


def run(scene, changes=None, preset="evoked", streams=None):
    return list(feed(start(scene, changes, preset, streams), scene))


def likeness(component, source):
    return abs(np.corrcoef(component["topography"], source.topography)[0, 1])


def most_like(snapshot, source):
    return max(snapshot["components"], key=lambda component: likeness(component, source))


def ranking(snapshot):
    return next(iter(snapshot["rankings"].values()))


def top(snapshot):
    best = ranking(snapshot)["entries"][0]["id"]
    return next(component for component in snapshot["components"] if component["id"] == best)


def planted(scene, name):
    return next(source for source in scene.truth + scene.unrelated if source.name == name)


def rewave(scene, name, wave):
    """Give one planted source another time course."""
    scene.truth, scene.unrelated = (
        tuple(replace(each, wave=wave) if each.name == name else each for each in group)
        for group in (scene.truth, scene.unrelated)
    )
