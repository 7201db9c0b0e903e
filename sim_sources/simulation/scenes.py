"""The scenes, and how one is put together."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from processors.errors import InputError, choices
from sim_sources.simulation import task_sources, time_courses, unrelated_sources
from sim_sources.simulation.ground_truth import PlantedSource, Subject
from sim_sources.simulation.hazards import Hazards, SedatedTrain, check_hazards
from sim_sources.simulation.options import Options
from sim_sources.simulation.randomness import EventTrain, Seed
from sim_sources.simulation.recording import Simulation
from sim_sources.simulation.sensors import make_sensors


@dataclass(frozen=True)
class _Scene:
    labels: tuple[str, ...]
    interval_s: float
    sfreq: float
    plant: Callable[[Subject], list[PlantedSource]]
    movement_s: float | None = None  # None: the EMG bursts at times of its own
    least_sfreq: float = 100.0
    implant: str = ""
    jitter: float = 0.2


_SCENES = {
    "evoked": _Scene(("stimulus",), 1.5, 250.0, task_sources.evoked),
    "motor": _Scene(("move",), 5.0, 250.0, task_sources.motor, movement_s=1.8),
    "two-fingers": _Scene(
        ("thumb", "little"), 0.63, 500.0, task_sources.fingers, least_sfreq=200.0
    ),
    "ecog": _Scene(
        ("move",),
        3.0,
        1000.0,
        task_sources.high_gamma,
        movement_s=1.0,
        least_sfreq=400.0,
        implant="ecog",
    ),
    "nerve": _Scene(
        ("stimulus",),
        1 / 4.7,
        2000.0,
        task_sources.nerve,
        least_sfreq=500.0,
        implant="strip",
        jitter=0.0,
    ),
    "ssvep": _Scene(("rest",), 7.0, 250.0, task_sources.flickers, jitter=0.1),
    "null": _Scene(("stimulus",), 1.5, 250.0, lambda subject: []),
}
SCENES = tuple(_SCENES)


def make_scene(
    name: str, *, seed: int = 0, duration_s: float = 180.0, **options: Any
) -> Simulation:
    """Build a simulated recording.

    Parameters
    ----------
    name : str
        One of `SCENES`.
    seed : int
        Sets the sources' places, the events and the noise.
    duration_s : float
        May be `math.inf`. A shorter recording is the start of a longer one.
    **options
        The fields of `Options`.
    """
    if name not in _SCENES:
        raise InputError(f"Unknown scene {name!r}. Choose from {choices(SCENES)}.")
    if not duration_s > 0:
        raise InputError(f"duration_s is {duration_s}. Give a time above 0.")
    if seed < 0:
        raise InputError(f"seed is {seed}. Give a whole number of 0 or more.")
    scene, chosen = _SCENES[name], Options.from_keywords(options)
    sfreq = float(chosen.sfreq or scene.sfreq)
    if sfreq < scene.least_sfreq:
        raise InputError(
            f"{sfreq:g} Hz is too slow for the response in the {name} scene. "
            f"Give an sfreq of {scene.least_sfreq:g} or more."
        )
    if scene.implant and chosen.sensors is not None:
        raise InputError(f"The {name} scene has its own contacts. Leave out the option 'sensors'.")
    check_hazards(name, chosen.hazards)
    sensors = make_sensors(scene.implant or chosen.sensors or "eeg", chosen.n_channels)
    placements = [sensors] if chosen.remix_at_s is None else [sensors, sensors.shifted()]

    root = Seed((seed,))
    jitter = scene.jitter if chosen.jitter is None and chosen.markers else chosen.jitter
    interval_s = chosen.interval_s or scene.interval_s
    labels = (*chosen.flicker_hz, *scene.labels) if name == "ssvep" else scene.labels
    train = EventTrain(root.child("events"), interval_s, jitter, len(labels))
    answers = SedatedTrain(root, train) if "sedation" in chosen.hazards else train
    subject = Subject(root, placements, sfreq, train, answers, chosen)
    truth = [*scene.plant(subject), *unrelated_sources.artifacts(subject)]

    movements = answers if scene.movement_s else EventTrain(root.child("fidgets"), 5.0, None)
    bursts = time_courses.plateau(
        movements, start_s=0.0, length_s=scene.movement_s or 1.0, edge_s=0.1
    )
    emg = time_courses.muscle(root.child("emg"), chosen.emg_sfreq or sfreq, bursts, 0.05)
    unrelated = [unrelated_sources.alpha(subject)]
    hazards = Hazards(subject, truth[0], scene.movement_s or 0.0) if chosen.hazards else None
    return Simulation(
        name,
        subject,
        labels=labels,
        truth=truth,
        unrelated=unrelated,
        emg=emg,
        duration_s=duration_s,
        hazards=hazards,
    )
