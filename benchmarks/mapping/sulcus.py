"""Median-nerve responses planted in a real ECoG, where the central sulcus is known."""

import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import resample_poly

from benchmarks.common import QUICK, confirms, replayed, samples
from processors.streams import Array, Channel, Chunk, Marker, StreamInfo
from sim_sources.files import open_recording

ARTIFACTS_UV = (0, 100, 1000, 5000, 20_000)
_PULSES = 200


class Case(NamedTuple):
    """`n20_uv` is the largest on any contact; `beside` moves the sulcus off the electrode."""

    grid: bool = False
    n20_uv: float = 40.0
    beside: bool = False
    averaged: bool = False  # the amplifier itself takes the mean off
    heart_uv: float = 0.0


class Outcome(NamedTuple):
    pulses: float  # given when a right pair first stood alone; infinite for never
    right: bool  # at the end
    wrong: bool  # at any time
    confirmed: bool
    place_mm: float  # from the N20's source; NaN without a place
    cardiac: int  # components with that label at the end


class Stimulated:
    """A strip of 8 or a grid of 4 by 8, 10 mm apart. The seed draws what the case leaves open."""

    warnings = ()

    def __init__(self, recordings: Path, case: Case, seed: int) -> None:
        rng, sfreq = np.random.default_rng(seed), 1000 * (1 + seed // 5 % 2)
        rate_hz = rng.choice([2, 3, 4.7, 5, rng.uniform(2, 5)])
        count, self.duration_s = 32 if case.grid else 8, min(_PULSES / rate_hz + 2, 100.0)
        first, start = rng.integers(65 - count), rng.integers(1000 * int(120 - self.duration_s))
        data = _background(recordings)[start:, first : first + count][: int(1000 * self.duration_s)]
        data = resample_poly(data, sfreq // 1000, 1, axis=0, padtype="line")
        names = [f"{'G' if case.grid else 'S'}{number + 1}" for number in range(count)]
        self.streams = (StreamInfo("ecog", sfreq, tuple(Channel(n, "ecog", "uV") for n in names)),)

        xy_mm = 10.0 * np.column_stack(np.divmod(np.arange(count), 8)[::-1])
        along_mm = 10 * (rng.integers(1, 6) + rng.uniform(0.25, 0.75))
        if case.beside:
            along_mm = rng.choice([-1, 1]) * (35 + rng.uniform(1, 12)) + 35
        source_mm = np.array([along_mm, rng.uniform(10, 20) if case.grid else rng.uniform(-4, 4)])
        angle = rng.uniform(-0.4, 0.4) * (not case.beside) + np.pi * rng.integers(2)
        forward = np.array([np.cos(angle), np.sin(angle)])
        offsets_mm = xy_mm - source_mm
        self.ahead = dict(zip(names, offsets_mm @ forward > 0, strict=True))
        self.distances_mm = dict(zip(names, np.linalg.norm(offsets_mm, axis=1), strict=True))
        n20 = offsets_mm @ forward * _falloff(offsets_mm, rng.uniform(8, 14))
        n20 *= case.n20_uv / np.abs(n20).max()
        p25 = _falloff(offsets_mm + 5 * forward, depth_mm := rng.uniform(7, 10)) * depth_mm**3
        p25 *= rng.uniform(1, 2.5) * case.n20_uv

        self.onsets_s = np.arange(1 + rng.uniform(), self.duration_s - 0.5, 1 / rate_hz)
        times_s = np.arange(len(data)) / sfreq
        last = np.searchsorted(self.onsets_s, times_s, "right") - 1
        ms = np.where(last < 0, 1e3, 1e3 * (times_s - self.onsets_s[last]))[:, None]
        size = (1 + 0.2 * rng.normal(size=len(self.onsets_s)))[last, None]
        at_ms, width_ms = rng.uniform(18, 23), rng.uniform(1.6, 2.4)
        data += size * (_wave(ms, at_ms, width_ms) - 0.9 * _wave(ms, at_ms + 11, 3.5)) * n20
        data += size * (_wave(ms, at_ms + 5, 2.5) - 0.6 * _wave(ms, at_ms + 16, 5)) * p25
        # Two phases, an electrode's discharge, and the undershoot of an amplifier's high-pass.
        decays_ms = rng.uniform(0.5, 2.5) * rng.uniform(0.8, 1.2, count)
        shape = np.where(ms < 1, 1.0, -0.6 * np.exp(-(ms - 1) / decays_ms))
        shape -= rng.choice([0, 0.002]) * np.exp(-ms / 60)
        gains = rng.uniform(-0.5, 1, count)
        data += ARTIFACTS_UV[seed % 5] * shape * gains / np.abs(gains).max()
        beats_s = np.cumsum(rng.uniform(0.75, 0.9, 150))
        since_ms = 1e3 * (times_s - np.r_[-1, beats_s][np.searchsorted(beats_s, times_s)])[:, None]
        beat = _wave(since_ms, 60, 11) - 0.25 * _wave(since_ms, 90, 11)
        data += case.heart_uv * beat * np.linspace(-1, 1, count)
        self._data = data - case.averaged * data.mean(axis=1, keepdims=True)
        self.event_counts = {"pulse": len(self.onsets_s)}

    def read(self, chunk_s: float = 0.25) -> Iterator[Chunk | Marker]:
        yield from (Marker("pulse", onset_s) for onset_s in self.onsets_s)
        yield Chunk("ecog", self._data, np.arange(len(self._data)) / self.streams[0].sfreq)


def outcome(recordings: Path, case: Case, seed: int) -> Outcome:
    run, pulses, wrong = Stimulated(recordings, case, seed), math.inf, False
    for snapshot in replayed([run], "somatosensory", QUICK | {"seed": seed}):
        ranking = snapshot["rankings"]["pulse"]
        pairs = ranking["reversal"]["between"] if ranking["reversal"] else []
        straddle = [run.ahead[a] != run.ahead[b] for a, b in pairs]
        wrong, right = wrong or not all(straddle), bool(pairs) and all(straddle)
        if right:  # the analysis runs a second behind the signal
            pulses = min(pulses, np.searchsorted(run.onsets_s, snapshot["time_s"] + 1))
    cardiac = sum(each["artifact"] == "cardiac" for each in snapshot["components"])
    place_mm = run.distances_mm.get(ranking["place"] or "", math.nan)
    return Outcome(pulses, right, wrong, confirms(ranking), place_mm, cardiac)


@cache
def _background(recordings: Path) -> Array:
    (path,) = (recordings / "ecog_background").glob("*.fif")
    return 1e6 * samples(open_recording(path)).astype(np.float64)


def _falloff(offsets_mm: Array, depth_mm: float) -> Array:
    return (np.square(offsets_mm).sum(axis=1) + depth_mm**2) ** -1.5


def _wave(ms: Array, at_ms: float, width_ms: float) -> Array:
    return np.exp(-0.5 * ((ms - at_ms) / width_ms) ** 2)
