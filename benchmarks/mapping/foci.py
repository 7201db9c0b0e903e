"""One or two planted sources, and how many foci they give."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.common import QUICK, last, replayed
from benchmarks.sizes import lasting
from sim_sources.simulation import make_scene, task_sources
from sim_sources.simulation.recording import Simulation

_LEFT, _RIGHT = (-0.64, 0.04, 0.77), (0.64, 0.04, 0.77)
SOURCES = {
    "One source": [_LEFT],
    "Two: both hemispheres": [_LEFT, _RIGHT],
    "Two: central and occipital": [_LEFT, (0.25, -0.92, 0.3)],
}


class Counted(NamedTuple):
    n_foci: int
    is_right: bool  # each source has one focus, where it has over half of its peak field


def scene_with(
    directions: list[tuple[float, float, float]], seed: int, **options: float
) -> Simulation:
    """The motor scene, with an independent beta rhythm in each of these directions."""
    scene = make_scene("motor", seed=seed, toward=directions[0], **options)  # type: ignore[arg-type]
    subject = scene.subject
    for number, toward in enumerate(directions[1:]):
        other = replace(
            subject,
            seed=subject.seed.child(f"source {number}"),
            options=replace(subject.options, toward=toward),
        )
        scene.truth = (*task_sources.motor(other), *scene.truth)
    return scene


def counted(case: str, n_channels: int, seed: int) -> Counted:
    scene = scene_with(SOURCES[case], seed, duration_s=200, n_channels=n_channels)
    given = QUICK | {"seed": seed} | lasting(60)
    foci = last(replayed([scene], "motor-eeg", given))["rankings"]["move"]["foci"]
    fields = np.array([each.topography for each in scene.truth if each.target])
    fields = np.abs(fields - fields.mean(axis=1, keepdims=True))
    columns = [scene.streams[0].ch_names.index(name) for name in foci]
    shares = (fields / fields.max(axis=1, keepdims=True))[:, columns]
    is_right = len(foci) == len(fields) and sorted(shares.argmax(axis=0)) == [*range(len(foci))]
    return Counted(len(foci), bool(is_right and shares.max(axis=0).min() > 0.5))
