"""A task planted in a real ECoG of 8 by 8 contacts, with what an operating room adds to it."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import fft, signal
from scipy.ndimage import gaussian_filter1d

from benchmarks.common import samples
from benchmarks.inputs import HIGH_GAMMA_HZ, cue_times_s, own_power
from processors.signal.filters import design_filter
from processors.streams import Array, Channel, Chunk, Marker, StreamInfo
from sim_sources.files import open_recording

SFREQ, SIDE = 1000, 8
CELLS = np.column_stack(np.divmod(np.arange(SIDE**2), SIDE))
_SOS = design_filter(SFREQ, *HIGH_GAMMA_HZ, (50, 60), (4, 4))


class HazardCase(NamedTuple):
    """Pairs are ranges. The seed draws from them, and whatever else is left open."""

    n_contacts: tuple[int, int] = (2, 6)
    sizes_db: tuple[float, float] = (3, 10)
    where: str = "anywhere"  # or "edge"; "patch", 12 neighbours; "cluster", any number of them
    shared: float = 0.7  # of the power in a patch or a cluster
    delayed: float = 0.0  # the share of the contacts that respond 1.7 s later, for 1 s
    reference_responds: bool = False
    depth: bool = False  # the rows are called the shafts of depth electrodes
    interval_s: tuple[float, float] = (3.5, 6)
    muscle: bool = False
    reference_muscle: bool = False
    tugs: bool = False
    spikes: bool = False
    n_trains: int = 0
    missed: float = 0.0  # the share of the cues
    late_s: tuple[float, float] = (0, 0)
    emg: bool = False
    nuisance: str = ""  # "mains", "voice" or "crosstalk", which comes with each movement


class Operated:
    """An `Input`. A size is against the high gamma of a contact that no other predicts.

    Attributes
    ----------
    sizes_db : dict
        Of each contact whose cortex responds.
    cues_s, movements_s : ndarray
    trains : list of (float, list of str)
        When each begins, and its pair.
    """

    warnings = ()

    def __init__(self, recordings: Path, case: HazardCase, seed: int) -> None:
        self._rng = rng = np.random.default_rng(seed)
        info, background, self._own = _background(recordings)
        self._data, self._names = background.copy(), info.ch_names
        if case.depth:
            self._names = [f"L{'GHJKQRUV'[row]}{column + 1}" for row, column in CELLS]
        self.duration_s, self._times_s = len(background) / SFREQ, np.arange(len(background)) / SFREQ
        cues_s = np.array(cue_times_s(rng, self.duration_s - 2, rng.uniform(*case.interval_s), 0.2))
        self.cues_s = cues_s[cues_s > 2]
        done = rng.permutation(len(self.cues_s)) >= case.missed * len(self.cues_s)
        self.movements_s = (self.cues_s + rng.uniform(*case.late_s, len(done)))[done]
        self._movement_s = rng.uniform(1, 1.8)
        self.event_counts = {"move": len(self.cues_s)}
        self.trains: list[tuple[float, list[str]]] = []

        responding = self._plant_cortex(case)
        if case.muscle:
            self._plant_muscle(self._fields_from_an_edge(), self._muscle_power())
        if case.reference_muscle:
            self._plant_muscle(1 + 0.03 * rng.normal(size=(1, SIDE**2)), 100 * self._muscle_power())
        if case.tugs:
            self._plant_tugs(responding)
        if case.spikes:
            self._plant_spikes()
        for start_s in rng.permutation(np.arange(6, 110, 13.0))[: case.n_trains]:
            self._plant_train(start_s + rng.uniform(0, 4), responding)
        if case.reference_responds:
            power = np.median(self._own) * np.exp(rng.uniform(0, np.log(100)))
            course = self._moving(self.movements_s, 0.15) * self._noise(40, 480, 2)
            self._data -= np.sqrt(power) * course[:, None]
        if case.nuisance:
            self._plant_nuisance(case.nuisance, responding)
        channels = tuple(Channel(x, "seeg" if case.depth else "ecog", "uV") for x in self._names)
        if case.emg:
            bursts = rng.uniform(5, 40) * self._moving(self.movements_s, 0.3)
            emg = 5 * (1 + bursts) * self._noise(20, 400, 0)
            self._data = np.column_stack((self._data, emg))
            channels = (*channels, Channel("EMG", "emg", "uV"))
        self.streams = (StreamInfo(info.name, SFREQ, channels),)

    def read(self, chunk_s: float = 0.25) -> Iterator[Chunk | Marker]:
        yield from (Marker("move", cue_s) for cue_s in self.cues_s.tolist())
        for start in range(0, len(self._data), SFREQ):
            part = slice(start, start + SFREQ)
            yield Chunk(self.streams[0].name, self._data[part], self._times_s[part])

    def _plant_cortex(self, case: HazardCase) -> Array:
        """Half of the sessions get a band of noise, and half a power law of 1.5 to 4."""
        rng, count = self._rng, self._rng.integers(case.n_contacts[0], case.n_contacts[1] + 1)
        allowed = np.isin(CELLS, (0, SIDE - 1)).any(axis=1) | (case.where != "edge")
        columns = rng.choice(np.flatnonzero(allowed), count, replace=False)
        if is_patch := case.where == "patch":
            size = rng.permutation([3, 4])
            corner = rng.integers(SIDE + 1 - size)
            columns = np.flatnonzero(((corner <= CELLS) & (corner + size > CELLS)).all(axis=1))
        elif is_patch := case.where == "cluster":
            centre = rng.uniform(0, SIDE - 1, 2)
            scale = (10, 1) if case.depth else (1, 1)  # along a shaft first
            columns = np.linalg.norm((CELLS - centre) * scale, axis=1).argsort()[:count]
        spectrum = rng.uniform(50, 75), rng.uniform(150, 200), 0.0
        if rng.integers(2):
            spectrum = rng.uniform(20, 60), 480.0, rng.uniform(1.5, 4)
        sizes_db, shared = rng.uniform(*case.sizes_db, len(columns)), self._noise(*spectrum)
        moving = self._moving(self.movements_s, 0.15)
        for column, size_db in zip(columns, sizes_db, strict=True):
            noise = self._noise(*spectrum)
            if is_patch:
                noise = np.sqrt(case.shared) * shared + np.sqrt(1 - case.shared) * noise
            is_delayed = case.delayed and rng.uniform() < case.delayed
            envelope = self._moving(self.movements_s + 1.7, 0.15, 1.0) if is_delayed else moving
            rms = np.sqrt(self._own[column] * (10 ** (size_db / 10) - 1))
            self._data[:, column] += rms * envelope * noise
        self.sizes_db = dict(zip((self._names[at] for at in columns), sizes_db, strict=True))
        return columns

    def _muscle_power(self) -> float:
        """Give 2 to 20 times a contact's own high gamma, in power or in amplitude."""
        return float(np.exp(self._rng.uniform(np.log(2), np.log(20))) ** self._rng.integers(1, 3))

    def _fields_from_an_edge(self) -> Array:
        """Give 3 to 12 sources beyond one edge, whose fields fade over 1 to 3 contacts."""
        rng, count = self._rng, self._rng.integers(3, 13)
        sources = np.column_stack((-rng.uniform(0.3, 2, count), rng.uniform(-1, SIDE, count)))
        sources = (SIDE - 1 - sources if rng.integers(2) else sources)[:, rng.permutation(2)]
        distances = np.linalg.norm(sources[:, None] - CELLS, axis=2) / rng.uniform(1, 3)
        fields = np.exp(-distances) if rng.integers(2) else 1 / (1 + distances**2)
        return fields * (1 + rng.uniform(0, 0.2) * rng.normal(size=SIDE**2))

    def _plant_muscle(self, fields: Array, power: float) -> None:
        """`power` is that at the nearest contact, over the usual contact's own high gamma."""
        rng = self._rng
        spectrum = rng.uniform(20, 60), rng.uniform(200, 450), rng.uniform(-0.3, 1)
        envelope = self._moving(self.movements_s + rng.uniform(-0.1, 0.3), rng.uniform(0.1, 0.4))
        envelope = np.hypot(envelope, rng.uniform(0, 0.2))
        courses = np.column_stack([envelope * self._noise(*spectrum) for _ in fields])
        gain = np.sqrt(power * np.median(self._own) / np.square(fields).sum(axis=0).max())
        self._data += gain * courses @ fields

    def _plant_tugs(self, responding: Array) -> None:
        """One to three contacts jump by 0.5 to 5 SD. In a quarter, one of them responds too."""
        rng = self._rng
        columns = rng.choice(SIDE**2, rng.integers(1, 4), replace=False)
        if len(responding) and rng.uniform() < 0.25:
            columns[0] = responding[0]
        count, lags_s = rng.integers(1, 7), np.arange(3 * SFREQ) / SFREQ
        shape = np.exp(-lags_s / rng.uniform(0.03, 0.5))
        shape *= 1 - np.exp(-(lags_s + 1e-3) / (1e-4 + rng.choice([0, rng.uniform(0, 0.005)])))
        for column in np.unique(columns):
            at_s = self.movements_s + rng.uniform(0, self._movement_s, (count, 1))
            at_s = (at_s + rng.normal(0, 0.1, at_s.shape)).ravel().clip(0, self.duration_s - 0.01)
            jumps = np.zeros(len(self._data))
            signs = np.where(rng.uniform(size=len(at_s)) < rng.choice([0.5, 1]), 1, -1)
            jumps[(at_s * SFREQ).astype(int)] = signs * rng.uniform(0.6, 1.4, len(at_s))
            size = np.exp(rng.uniform(np.log(0.5), np.log(5))) * self._usual_sd(column)
            self._data[:, column] += size * signal.fftconvolve(jumps, shape)[: len(jumps)]

    def _plant_nuisance(self, kind: str, responding: Array) -> None:
        """On 1 to 8 contacts, by 3 to 20 dB of high gamma. In a third, one of them responds too."""
        rng = self._rng
        columns = rng.choice(SIDE**2, rng.integers(1, 9), replace=False)
        if len(responding) and rng.uniform() < 1 / 3:
            columns[0] = responding[0]
        envelope = self._moving(self.movements_s + rng.uniform(-0.1, 0.3), rng.uniform(0.1, 0.4))
        if kind == "mains":  # with a share at rest, and harmonics
            hz = rng.choice([50, 60]) + 0.03 * self._wander(3.0)
            wave = _harmonics(hz, rng.uniform(0.05, 1, 7) / np.arange(1, 8))
            course = (envelope + rng.uniform(0, 0.3)) * wave
        elif kind == "voice":  # its pitch varies by 2 to 8%, and it has syllables and breath
            hz = rng.uniform(90, 250) * (1 + rng.uniform(0.02, 0.08) * self._wander(0.2))
            wave = _harmonics(hz, np.arange(1.0, 5) ** -rng.uniform(0.5, 2))
            wave += 0.03 * rng.normal(size=len(wave))
            course = envelope * np.exp(0.3 * self._wander(0.05)) * wave
        else:  # a photodiode on a screen, whose harmonics alias
            hz = rng.choice([60, 75, 85, 120, 144, 165, 240]) * (1 + rng.normal(0, 5e-4))
            course = envelope * signal.square(2 * np.pi * hz * self._times_s, rng.uniform(0.3, 0.7))
        course /= np.sqrt(np.square(signal.sosfilt(_SOS, course))[envelope > 0.5].mean())
        # A notch leaves little of the mains, which must not grow beyond all reason to make up.
        course /= max(1.0, np.abs(course).max() / 100)
        sizes_db = rng.uniform(3, 20) - rng.uniform(0, 6, len(columns)) * (
            np.arange(len(columns)) > 0
        )
        rms = np.sqrt(self._own[columns] * (10 ** (sizes_db.clip(1) / 10) - 1))
        self._data[:, columns] += np.outer(course, rms * rng.choice([-1, 1], len(columns)))

    def _wander(self, seconds: float) -> Array:
        """Give noise with an SD of 1 that changes over this time."""
        knots_s = np.arange(0, self.duration_s + 3 * seconds, 2 * seconds)
        return np.interp(self._times_s, knots_s, 1.22 * self._rng.normal(size=len(knots_s)))

    def _plant_spikes(self) -> None:
        """Interictal spikes and waves, about one in 2 s, around a contact."""
        rng, lags_s = self._rng, np.arange(SFREQ // 2) / SFREQ
        shape = np.exp(-np.abs(lags_s - 0.05) / rng.uniform(0.005, 0.015))
        shape += 0.4 * np.exp(-0.5 * ((lags_s - 0.2) / 0.06) ** 2)
        times = rng.uniform(size=len(self._data)) < 0.5 / SFREQ
        field = np.exp(-np.linalg.norm(CELLS - rng.choice(CELLS), axis=1) / 0.7)
        course = signal.fftconvolve(times, shape)[: len(times)]
        self._data -= rng.uniform(300, 1000) * np.outer(course, field)

    def _plant_train(self, start_s: float, responding: Array) -> None:
        """Biphasic pulses for 1 to 4 s. The pair saturates, and recovers within 3 s."""
        rng, limit_uv = self._rng, self._rng.choice([3200, 10_000, 50_000])
        pair = rng.choice(responding, 2, replace=False)
        since_s, length_s = self._times_s - start_s, rng.uniform(1, 4)
        during, after = (since_s >= 0) & (since_s < length_s), since_s >= length_s
        phase_ms = 1e3 * (since_s % (1 / rng.choice([50, 50, 60, rng.uniform(20, 100)])))
        pulses = during * ((phase_ms < 1) * 1.0 - (phase_ms >= 1) * (phase_ms < 2))
        near = 1 / (1 + np.square(CELLS[pair][:, None] - CELLS).sum(axis=2)) ** 1.5
        self._data += rng.uniform(0.05, 0.5) * limit_uv * np.outer(pulses, near[0] - near[1])
        stuck_s, decay_s = rng.choice([0, rng.uniform(0, 1.5)]), rng.uniform(0.05, 0.5)
        offset = after * np.exp(np.minimum((length_s + stuck_s - since_s) / decay_s, 3))
        offset += during * rng.choice([0, 3])
        for sign, column in zip((1, -1), pair, strict=True):
            trace = self._data[:, column] + sign * limit_uv * (3 * pulses + offset)
            hit = (since_s >= 0) & (since_s < length_s + 6)
            self._data[hit, column] = trace[hit].clip(-limit_uv, limit_uv)
        self.trains.append((start_s, [self._names[at] for at in sorted(pair)]))

    def _moving(self, onsets_s: Array, spread: float, length_s: float = 0.0) -> Array:
        """Give about 1 during each movement. `spread` is the log SD from one to the next."""
        envelope = np.zeros(len(self._data))
        for onset in (onsets_s * SFREQ).astype(int):
            size = np.exp(spread * self._rng.normal() - spread**2)
            envelope[onset : onset + round((length_s or self._movement_s) * SFREQ)] = size
        return gaussian_filter1d(envelope, 30)

    def _noise(self, low_hz: float, high_hz: float, exponent: float) -> Array:
        """Its power is 1 after the session's high-gamma filter."""
        hz = fft.rfftfreq(len(self._data), 1 / SFREQ).clip(min=1)
        power = hz**-exponent / (1 + (low_hz / hz) ** 8) / (1 + (hz / high_hz) ** 8)
        noise = fft.irfft(fft.rfft(self._rng.normal(size=len(self._data))) * np.sqrt(power))
        return noise / signal.sosfilt(_SOS, noise).std()

    def _usual_sd(self, column: int) -> float:
        return float(np.median(self._data[:, column].reshape(-1, SFREQ).std(axis=1)))


def _harmonics(hz: Array, sizes: Array) -> Array:
    """Give a tone of a changing frequency, without the harmonics that an amplifier would stop."""
    phase = 2 * np.pi * np.cumsum(hz) / SFREQ
    kept = [(n, size) for n, size in enumerate(sizes, 1) if n * hz.mean() < 0.45 * SFREQ]
    return np.sum([size * np.sin(n * phase + n * n) for n, size in kept], axis=0)


@cache
def _background(recordings: Path) -> tuple[StreamInfo, Array, Array]:
    """Give the recording in µV, and each contact's own high gamma."""
    (path,) = (recordings / "ecog_background").glob("*.fif")
    real = open_recording(path)
    data, names = 1e6 * samples(real).astype(np.float64), real.streams[0].ch_names
    info = StreamInfo("ecog", SFREQ, tuple(Channel(name, "ecog", "uV") for name in names))
    return info, data, own_power(signal.sosfilt(_SOS, data - data[0], axis=0), SFREQ)
