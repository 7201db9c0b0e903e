"""A simulated patient, published on LSL and mapped live."""

import threading
import uuid
from collections.abc import Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING

from sinks.cues import Presenter
from sinks.display.qt_startup import missing_screen
from streamer.acquisition.child_handle import AcquisitionLink
from streamer.acquisition.messages import WantedStreams
from streamer.command_options import SessionOptions
from streamer.runtime.cue_control import Cues, cue_options_of, schedule_of, with_cue_targets
from streamer.settings import Settings

if TYPE_CHECKING:
    from sim_sources.simulation import Simulation
    from sim_sources.simulation.cued_patient import CuedPatient
    from streamer.acquisition.lsl_player import Player
    from streamer.runtime.session_outputs import Outputs

_AHEAD_S = 6.0  # at high speed, the patient waits for the analysis
_LATER_S = 3600.0
_WAIT_S = 600.0  # the patient appears only after the kernels have compiled, at a first launch


def map_patient(
    scene: str,
    options: SessionOptions,
    speed: float,
    stop: threading.Event,
    *,
    is_later: bool = False,
    hazards: tuple[str, ...] = (),
) -> tuple["Outputs | None", "Simulation | CuedPatient"]:
    """A session that `is_later` has the same patient, with new noise and a new order of cues."""
    settings = options.settings()
    seed, settings = settings.seed, settings.model_copy(update={"seed": settings.seed + is_later})
    # The window keeps real time. At another speed, or without it, the patient cues itself.
    is_staged = bool(settings.cues.labels) and speed == 1
    is_staged = is_staged and not (options.headless or missing_screen())
    cue_options = cue_options_of(settings) if is_staged else None
    source_id = f"mispectrum-demo:{uuid.uuid4()}"
    with ExitStack() as stack:
        cues: Cues | None = None
        markers = [f"{source_id}-markers"]
        if cue_options:
            cues = presenter = stack.enter_context(
                Presenter(cue_options, lambda label, s: obey(label, s - player.shift_s))
            )
            markers += [cue_options.source_id] * (is_staged := presenter.wait_until_ready(stop))
        link = stack.enter_context(
            AcquisitionLink(WantedStreams(source_id, tuple(markers), wait_s=_WAIT_S))
        )
        from sim_sources.simulation import make_scene
        from sim_sources.simulation.cued_patient import CuedPatient
        from streamer.acquisition.lsl_player import Player

        patient: Simulation | CuedPatient
        if settings.cues.labels:
            patient = CuedPatient(
                scene, schedule_of(settings), seed, _LATER_S * is_later, hazards=hazards
            )
            obey, cues = patient.obey, cues if is_staged else patient
        else:
            told = {"hazards": hazards, "flicker_hz": settings.targets.flicker_hz or None}
            patient = make_scene(scene, seed=seed, duration_s=float("inf"), **told)
        player = Player(patient, "mispectrum-demo", source_id)
        settings = with_cue_targets(options.settings(patient.event_counts))
        outputs = _map(
            link,
            player,
            speed,
            settings=settings,
            options=options,
            stop=stop,
            labels=patient.event_counts,
            cues=cues,
        )
    return outputs, patient


def _map(
    link: AcquisitionLink,
    player: "Player",
    speed: float,
    *,
    settings: Settings,
    options: SessionOptions,
    stop: threading.Event,
    labels: Mapping[str, int],
    cues: Cues | None,
) -> "Outputs | None":
    analysed_s, over = [0.0], threading.Event()

    def play() -> None:
        player.wait_for_reader(float("inf"), over)
        player.play(
            speed, 0.0, over, lambda sent_s: speed > 1 and sent_s > analysed_s[0] + _AHEAD_S
        )

    def progress(time_s: float) -> None:
        analysed_s[0] = time_s

    thread = threading.Thread(target=play, daemon=True)
    thread.start()
    try:
        from streamer.runtime.live_loop import map_live

        return map_live(link, settings, options, stop, labels=labels, progress=progress, cues=cues)
    finally:
        over.set()
        thread.join()
