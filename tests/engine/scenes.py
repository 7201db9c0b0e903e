"""Runs the engine on simulated scenes, quickly."""

from dataclasses import replace

import numpy as np

from sim_sources.simulation.randomness import BLOCK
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


def couple(scene):
    """Make the task's source drive the alpha source 40 ms later, and give the two."""
    driver, driven = scene.truth[0], planted(scene, "alpha")
    onsets_s = np.array([event.stamp_s for event in scene.events(0, scene.duration_s)])
    since_s = np.arange(int(scene.duration_s) * 250 + BLOCK)[:, None] / 250 - onsets_s
    bursts = ((since_s > 0) & (since_s < 0.3)).any(axis=1)
    noise = np.random.default_rng(0).standard_normal((2, len(bursts)))
    first = 80 * bursts * (noise[0] + 0.3)
    second = np.roll(first, 10) + 20 * noise[1]
    rewave(scene, driver.name, lambda k: first[k * BLOCK :][:BLOCK])
    rewave(scene, driven.name, lambda k: second[k * BLOCK :][:BLOCK])
    return driver, driven
