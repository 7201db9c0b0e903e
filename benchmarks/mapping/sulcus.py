"""Median-nerve responses planted in a real ECoG, where the central sulcus is known."""

import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import resample_poly

from benchmarks.common import QUICK, confirms, replayed, samples
from benchmarks.sizes import lasting
from processors.streams import Array, Channel, Chunk, Marker, StreamInfo
from sim_sources.files import open_recording

ARTIFACTS_UV = (0, 100, 1000, 5000, 20_000)
_PULSES = 200


class SulcusCase(NamedTuple):
    """`n20_uv` is the largest on any contact; `beside` moves the sulcus off the electrode."""

    grid: bool = False
    n20_uv: float = 40.0
    beside: bool = False
    averaged: bool = False  # the amplifier itself takes the mean off
    heart_uv: float = 0.0
    varied: bool = False  # any patient, in place of the usual adult: see `_any_patient`
    inverted: bool = False  # the amplifier is
    declared: bool = False  # `input.invert` states the true polarity
    offset: bool = False  # the markers are off by up to 100 ms either way, and there is an artifact
    p25: float | None = None  # of any patient, over the N20


class SulcusOutcome(NamedTuple):
    pulses: float  # given when a right pair first stood alone; infinite for never
    right: bool  # the pair, at the end
    wrong: bool  # the pair, at any time
    reversed_ever: bool  # a pair was named, or a contact near the change of sign
    confirmed: bool
    place_mm: float  # from the N20's source; NaN without a place
    cardiac: int  # components with that label at the end
    sided: bool  # a right pair at the end, and all of `postcentral` are behind the sulcus
    alone: bool  # a pair without sides, at the end
    swapped: bool  # at any time
    swapped_at_end: bool
    warned: bool  # of the polarity, at any time
    n20_ms: float
    p25: float  # over the N20


class PlantedWave(NamedTuple):
    """A Gaussian in time."""

    at_ms: float
    width_ms: float
    size: float


class PlantedField(NamedTuple):
    """`field_uv` is that of a wave of size 1, by contact."""

    field_uv: Array
    waves: list[PlantedWave]


class Stimulated:
    """A strip of 8 or a grid of 4 by 8, 10 mm apart. The seed draws what the case leaves open."""

    warnings = ()

    def __init__(self, recordings: Path, case: SulcusCase, seed: int) -> None:
        rng, sfreq = np.random.default_rng(seed), 1000 * (1 + seed // 5 % 2)
        rate_hz = rng.choice([2, 3, 4.7, 5, rng.uniform(2, 5)])
        is_grid = case.grid or (case.varied and seed % 7 == 0)
        count, self.duration_s = 32 if is_grid else 8, min(_PULSES / rate_hz + 2, 100.0)
        first, start = rng.integers(65 - count), rng.integers(1000 * int(120 - self.duration_s))
        data = _background(recordings)[start:, first : first + count][: int(1000 * self.duration_s)]
        data = resample_poly(data, sfreq // 1000, 1, axis=0, padtype="line")
        names = [f"{'G' if is_grid else 'S'}{number + 1}" for number in range(count)]
        self.streams = (StreamInfo("ecog", sfreq, tuple(Channel(n, "ecog", "uV") for n in names)),)

        xy_mm = 10.0 * np.column_stack(np.divmod(np.arange(count), 8)[::-1])
        along_mm = 10 * (rng.integers(1, 6) + rng.uniform(0.25, 0.75))
        if case.beside:
            along_mm = rng.choice([-1, 1]) * (35 + rng.uniform(1, 12)) + 35
        source_mm = np.array([along_mm, rng.uniform(10, 20) if is_grid else rng.uniform(-4, 4)])
        angle = rng.uniform(-0.4, 0.4) * (not case.beside) + np.pi * rng.integers(2)
        forward = np.array([np.cos(angle), np.sin(angle)])
        offsets_mm = xy_mm - source_mm
        self.ahead = dict(zip(names, offsets_mm @ forward > 0, strict=True))
        self.distances_mm = dict(zip(names, np.linalg.norm(offsets_mm, axis=1), strict=True))
        n20 = case.n20_uv * _tangential(offsets_mm, forward, rng.uniform(8, 14))
        p25 = case.n20_uv * _radial(offsets_mm + 5 * forward, rng.uniform(7, 10))
        self.p25 = rng.uniform(1, 2.5)

        self.onsets_s = np.arange(1 + rng.uniform(), self.duration_s - 0.5, 1 / rate_hz)
        times_s = np.arange(len(data)) / sfreq
        last = np.searchsorted(self.onsets_s, times_s, "right") - 1
        ms = np.where(last < 0, 1e3, 1e3 * (times_s - self.onsets_s[last]))[:, None]
        size = (1 + 0.2 * rng.normal(size=len(self.onsets_s)))[last, None]
        at_ms, width_ms = rng.uniform(18, 23), rng.uniform(1.6, 2.4)
        self.sources = [
            PlantedField(
                n20, [PlantedWave(at_ms, width_ms, 1), PlantedWave(at_ms + 11, 3.5, -0.9)]
            ),
            PlantedField(
                self.p25 * p25, [PlantedWave(at_ms + 5, 2.5, 1), PlantedWave(at_ms + 16, 5, -0.6)]
            ),
        ]
        # Two phases, an electrode's discharge, and the undershoot of an amplifier's high-pass.
        decays_ms = rng.uniform(0.5, 2.5) * rng.uniform(0.8, 1.2, count)
        shape = np.where(ms < 1, 1.0, -0.6 * np.exp(-(ms - 1) / decays_ms))
        shape -= rng.choice([0, 0.002]) * np.exp(-ms / 60)
        gains = rng.uniform(-0.5, 1, count)
        beats_s = np.cumsum(rng.uniform(0.75, 0.9, 150))
        if case.varied:
            self.p25 = max(0.0, rng.uniform(-0.3, 2.5))
            self.p25 = self.p25 if case.p25 is None else case.p25
            self.sources = _any_patient(rng, offsets_mm, forward, self.p25)
            hum = np.sin(2 * np.pi * (rng.choice([50, 60]) + rng.normal(0, 0.02)) * times_s)
            data += hum[:, None] * rng.uniform(0, 100) * rng.uniform(0.5, 1, count)
            if rng.uniform() < 0.25:  # the amplifier's low-pass rings
                turns = ms * rng.uniform(0.2, 0.4)
                shape += 0.3 * np.sin(2 * np.pi * turns) * np.exp(-ms / rng.uniform(0.5, 2))
        for field_uv, waves in self.sources:
            data += size * sum(w.size * _wave(ms, w.at_ms, w.width_ms) for w in waves) * field_uv
        artifact_uv = ARTIFACTS_UV[1 + seed % 4 if case.offset else seed % 5]
        data += artifact_uv * shape * gains / np.abs(gains).max()
        since_ms = 1e3 * (times_s - np.r_[-1, beats_s][np.searchsorted(beats_s, times_s)])[:, None]
        beat = _wave(since_ms, 60, 11) - 0.25 * _wave(since_ms, 90, 11)
        data += case.heart_uv * beat * np.linspace(-1, 1, count)
        data -= case.averaged * data.mean(axis=1, keepdims=True)
        self._data = -data if case.inverted else data
        self._offset_s = rng.uniform(-0.1, 0.1) * case.offset
        self.event_counts = {"pulse": len(self.onsets_s)}

    def read(self, chunk_s: float = 0.25) -> Iterator[Chunk | Marker]:
        yield from (Marker("pulse", onset_s + self._offset_s) for onset_s in self.onsets_s)
        yield Chunk("ecog", self._data, np.arange(len(self._data)) / self.streams[0].sfreq)


def outcome(recordings: Path, case: SulcusCase, seed: int) -> SulcusOutcome:
    run, pulses = Stimulated(recordings, case, seed), math.inf
    wrong = swapped = warned = reversed_ever = False
    settings = QUICK | {"seed": seed} | lasting(16)
    settings |= {"input.invert": case.inverted} if case.declared else {}
    for snapshot in replayed([run], "somatosensory", settings):
        ranking, evoked = snapshot["rankings"]["pulse"], snapshot["detail"]["evoked"]["pulse"]
        pairs = ranking["reversal"]["between"] if ranking["reversal"] else []
        straddle = [run.ahead[a] != run.ahead[b] for a, b in pairs]
        wrong, right = wrong or not all(straddle), bool(pairs) and all(straddle)
        if right:  # the analysis runs a second behind the signal
            pulses = min(pulses, np.searchsorted(run.onsets_s, snapshot["time_s"] + 1))
        misplaced = [run.ahead[name] for name in evoked["negative"]]
        misplaced += [not run.ahead[name] for name in evoked["positive"]]
        is_swapped = 2 * sum(misplaced) >= len(misplaced) > 0
        swapped |= is_swapped
        reversed_ever |= bool(pairs or evoked["near"])
        warned |= any("--set input.invert" in text for text in snapshot["health"]["warnings"])
    behind = (ranking["reversal"]["postcentral"] if ranking["reversal"] else None) or []
    return SulcusOutcome(
        pulses=pulses,
        right=right,
        wrong=wrong,
        reversed_ever=reversed_ever,
        confirmed=confirms(ranking),
        place_mm=run.distances_mm.get(ranking["place"] or "", math.nan),
        cardiac=sum(each["artifact"] == "cardiac" for each in snapshot["components"]),
        sided=right and bool(behind) and not any(run.ahead[name] for name in behind),
        alone=bool(pairs) and not behind,
        swapped=swapped,
        swapped_at_end=is_swapped,
        warned=warned,
        n20_ms=run.sources[0].waves[0].at_ms,
        p25=run.p25,
    )


def _any_patient(
    rng: np.random.Generator, offsets_mm: Array, forward: Array, p25: float
) -> list[PlantedField]:
    """Draw an N20 at 12 to 35 ms, and waves after it at fixed lags or in proportion to that."""
    at_ms, n20_uv = rng.uniform(12, 35), np.exp(rng.uniform(np.log(25), np.log(100)))
    stretch = (at_ms / 20) ** rng.choice([0, 1, rng.uniform()])

    def wave(
        lag_ms: tuple[float, float], width_ms: tuple[float, float], size: float
    ) -> PlantedWave:
        return PlantedWave(
            at_ms + stretch * rng.uniform(*lag_ms), stretch * rng.uniform(*width_ms), size
        )

    depth_mm, has_late = rng.uniform(7, 15), rng.uniform() < 0.7
    wall = [
        wave((0, 0), (1.5, 2.8), 1),
        wave((8, 14), (2.5, 4.5), -np.exp(rng.uniform(np.log(0.4), np.log(2)))),
        wave((22, 32), (4, 8), has_late * rng.uniform(0, 1.2)),
    ]
    crown = [wave((3.5, 7), (1.8, 3.2), 1), wave((13, 19), (3.5, 6), -rng.uniform(0, 0.9))]
    crown_mm = offsets_mm + rng.uniform(2, 10) * forward + rng.uniform(-3, 3, 2)
    late = _radial(offsets_mm + rng.uniform(-15, 15, 2), rng.uniform(10, 20))
    late *= has_late * rng.uniform(0, 2)
    far_field_uv = np.full(len(late), rng.uniform(0, 3))
    # In half of them the P30's dipole is tipped by up to about 10 degrees from the N20's.
    tipped = rng.integers(2) * rng.uniform(-0.45, 0.45) * _radial(offsets_mm, depth_mm)
    return [
        PlantedField(n20_uv * _tangential(offsets_mm, forward, depth_mm), wall),
        PlantedField(n20_uv * tipped, wall[1:2]),
        PlantedField(n20_uv * p25 * _radial(crown_mm, rng.uniform(6, 12)), crown),
        PlantedField(n20_uv * late, [wave((25, 35), (5, 8), 1), wave((42, 60), (8, 14), -1)]),
        PlantedField(far_field_uv, [PlantedWave(0.7 * at_ms, 1.0, 1)]),  # of the brainstem
    ]


@cache
def _background(recordings: Path) -> Array:
    (path,) = (recordings / "ecog_background").glob("*.fif")
    return 1e6 * samples(open_recording(path)).astype(np.float64)


def _tangential(offsets_mm: Array, forward: Array, depth_mm: float) -> Array:
    field = offsets_mm @ forward * _falloff(offsets_mm, depth_mm)
    return field / np.abs(field).max()


def _radial(offsets_mm: Array, depth_mm: float) -> Array:
    return _falloff(offsets_mm, depth_mm) * depth_mm**3


def _falloff(offsets_mm: Array, depth_mm: float) -> Array:
    return (np.square(offsets_mm).sum(axis=1) + depth_mm**2) ** -1.5


def _wave(ms: Array, at_ms: float, width_ms: float) -> Array:
    return np.exp(-0.5 * ((ms - at_ms) / width_ms) ** 2)
