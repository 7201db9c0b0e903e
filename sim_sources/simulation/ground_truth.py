"""Planted sources, the ground truth of a scene."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from processors.errors import InputError
from processors.streams import Array
from sim_sources.simulation.background import LEVELS, Levels
from sim_sources.simulation.head import brain_fields
from sim_sources.simulation.options import Options
from sim_sources.simulation.randomness import BLOCK, EventTrain, Seed
from sim_sources.simulation.sensors import SensorArray
from sim_sources.simulation.time_courses import Course, Wave

SourceKind = Literal["brain", "ocular", "cardiac", "muscle", "line", "stimulus"]


@dataclass(frozen=True, eq=False)
class PlantedSource:
    """One source. It adds ``outer(time_course(...), topography)`` to the brain channels.

    Attributes
    ----------
    name : str
        Unique within the scene.
    kind : str
        "brain", or the kind of artifact.
    target : str or None
        The label of the events that it responds to.
    topography : ndarray, shape (n_brain_channels,)
        1 at the strongest channel, or -1. EEG is against a distant reference.
    topography_after : ndarray, shape (n_brain_channels,), or None
        From `remix_at_s` on, on the scale of `topography`.
    position_m : tuple of 3 float, or None
        In the head frame; None for the mains.
    """

    name: str
    kind: SourceKind
    target: str | None
    topography: Array = field(repr=False)
    topography_after: Array | None = field(repr=False)
    position_m: tuple[float, float, float] | None
    sfreq: float = field(repr=False)
    wave: Wave = field(repr=False)
    envelope: Course | None = field(repr=False, default=None)

    def time_course(self, start_s: float, stop_s: float) -> Array:
        """Return the samples with start_s <= stamp < stop_s, as on the strongest channel."""
        start, stop = self._samples(start_s, stop_s)
        blocks = range(start // BLOCK, stop // BLOCK + 1)
        return np.concatenate([self.wave(k) for k in blocks])[start % BLOCK :][: stop - start]

    def power(self, start_s: float, stop_s: float) -> Array:
        """Return the power at the samples of `time_course`.

        For a task's rhythm this is the power that the task sets, free of the rhythm's own chance
        ups and downs. For any other source it is the squared time course.
        """
        start, stop = self._samples(start_s, stop_s)
        if self.envelope is None or start == stop:
            return self.time_course(start_s, stop_s) ** 2
        return self.envelope(np.arange(start, stop) / self.sfreq) ** 2

    def _samples(self, start_s: float, stop_s: float) -> tuple[int, int]:
        if not 0 <= start_s <= stop_s < math.inf:
            raise InputError(f"No stretch runs from {start_s} to {stop_s} s. Give rising times.")
        return samples_before(start_s, self.sfreq), samples_before(stop_s, self.sfreq)


def samples_before(time_s: float, sfreq: float) -> int:
    """Count the samples stamped before `time_s`, allowing for rounding."""
    return math.ceil(time_s * sfreq - 1e-6)


@dataclass(frozen=True)
class Subject:
    """What sources are planted in. `placements` holds the sensors, then any shifted ones.

    `train` has the events, and `movements` the answers to them.
    """

    seed: Seed
    placements: Sequence[SensorArray]
    sfreq: float
    train: EventTrain
    movements: EventTrain
    options: Options

    @property
    def sensors(self) -> SensorArray:
        return self.placements[0]

    @property
    def levels(self) -> Levels:
        return LEVELS[self.sensors.type]

    def plant(
        self,
        name: str,
        dipoles: tuple[Array, Array],
        wave: Wave,
        *,
        kind: SourceKind = "brain",
        target: str | None = None,
        envelope: Course | None = None,
        fields: Callable[[SensorArray, Array, Array], Array] = brain_fields,
    ) -> PlantedSource:
        """Plant `dipoles`, positions and moments of shape (3,) or (n, 3), with one time course."""
        positions_m, moments = np.atleast_2d(*dipoles)
        before, *after = (
            fields(each, positions_m, moments).sum(axis=0) for each in self.placements
        )
        peak = np.abs(before).max()
        x, y, z = positions_m.mean(axis=0).tolist()
        moved = after[0] / peak if after else None
        return PlantedSource(
            name, kind, target, before / peak, moved, (x, y, z), self.sfreq, wave, envelope
        )
