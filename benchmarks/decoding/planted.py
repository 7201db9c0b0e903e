"""Where the answer is known: labels that mean nothing, classes in the eyes alone, and a step."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.common import samples
from benchmarks.decoding.sessions import decoded
from benchmarks.inputs import Relabelled, opened
from benchmarks.sizes import sized
from processors.cue_schedule import make_schedule
from processors.decoding.live_probabilities import DecoderFilter
from processors.snapshot import Decoding
from processors.streams import Chunk, Input, Marker
from sim_sources.simulation import make_scene
from sim_sources.simulation.cued_patient import CuedPatient

TWO = {"decoder.classes": ["a", "b"]}
EYES = ("blinks", "glances")


class Eyes:
    """A scene without a response, in which the eyes move with each event of class "a"."""

    warnings = ()

    def __init__(self, kind: str, interval_s: float, duration_s: float, seed: int) -> None:
        scene = make_scene("null", seed=seed, duration_s=duration_s, interval_s=interval_s)
        self._run = Relabelled(scene, "balanced", [seed])
        self.streams, self.duration_s = scene.streams, duration_s
        self.event_counts = self._run.event_counts
        self._field = next(each for each in scene.truth if each.name == "blink").topography
        self._kind = kind
        if kind == "glances":  # sideways: opposite signs beside the two eyes
            places_m = np.array([c.position_m for c in scene.streams[0].channels[:-1]])
            near = [np.linalg.norm(places_m - (x, 0.075, 0), axis=1) ** -2 for x in (-0.05, 0.05)]
            self._field = (near[0] - near[1]) / np.abs(near[0] - near[1]).max()

    def read(self, chunk_s: float = 0.25) -> Iterator[Chunk | Marker]:
        onsets_s: list[float] = []
        for item in self._run.read(chunk_s):
            if isinstance(item, Marker):
                onsets_s = onsets_s[-2:] + [item.stamp_s] * (item.label == "a")
                yield item
                continue
            lags_s, data = item.stamps_s[:, None] - onsets_s, item.data.copy()
            if self._kind == "blinks":
                course = 150 * np.exp(-0.5 * ((lags_s - 0.3) / 0.04) ** 2)
            else:
                course = 40 * (np.tanh((lags_s - 0.2) / 0.015) - np.tanh((lags_s - 0.9) / 0.015))
            data[:, :-1] += np.outer(course.sum(axis=1), self._field)
            yield replace(item, data=data)


def shuffled(subjects: Sequence[Sequence[Path]], order: str, seed: int) -> Decoding:
    """Real runs, or else a simulated response, with labels that have nothing to do with them."""
    runs: list[Input] = [make_scene("evoked", seed=seed, duration_s=120, n_channels=19, drift=True)]
    runs = opened(subjects[seed % len(subjects)]) if subjects else runs
    relabelled = [Relabelled(run, order, [seed, n], "T0") for n, run in enumerate(runs)]
    found = decoded(relabelled, "motor-eeg" if subjects else "evoked", TWO)[1]["decoder"]
    assert found
    return found


def eyes(kind: str, preset: str, seed: int) -> Decoding:
    interval_s, duration_s = (1.5, 120) if preset == "evoked" else (6.0, 300)
    found = decoded([Eyes(kind, interval_s, duration_s, seed)], preset, TWO)[1]["decoder"]
    assert found
    return found


def step_delay_s(seed: int) -> float:
    """From a change of task to half the change of the output, in the mean of 20 such steps."""
    schedule = make_schedule(["left", "right"], 4.0, (3, 4), 0, seed)
    patient = CuedPatient("motor", schedule, seed, duration_s=180)
    patient.start()
    engine = decoded([patient], "motor-eeg", {"decoder.classes": ["left", "right"]})[0]
    setup = engine.decoder_setup()
    assert engine.decoder and setup
    rest_s = sized(168, 24)
    sfreq, rest = setup.sfreq, CuedPatient("motor", schedule, seed, 1000, rest_s)
    data = samples(rest)
    times_s = np.arange(len(data)) / sfreq
    for source, is_on in zip(rest.truth, (times_s % 8 < 4, times_s % 8 >= 4), strict=True):
        weakened = 0.6 * is_on * source.time_course(1000, 1000 + rest_s)
        data[:, : len(source.topography)] -= np.outer(weakened, source.topography)
    live = DecoderFilter(setup)
    live.model = engine.decoder.model
    values, stamps_s = (np.array(x) for x in zip(*live.apply(data, times_s), strict=True))
    lags_s, known = stamps_s % 8, np.isfinite(values[:, 0])
    grid_s = np.arange(0, 8, 0.05)
    mean = np.array([values[known & (np.abs(lags_s - s) <= 0.05), 0].mean() for s in grid_s])
    half = (mean[(grid_s > 2) & (grid_s < 4)].mean() + mean[grid_s > 6].mean()) / 2
    return float(grid_s[(mean > half).argmax()])
