"""`mispectrum play`: publish a recording or a simulation."""

import math
import threading
from pathlib import Path

from processors.errors import InputError, choices
from processors.printable_text import printable
from processors.streams import Input
from sim_sources.simulation import SCENES, make_scene
from streamer.acquisition.lsl_player import Player
from streamer.command_options import SessionOptions
from streamer.recordings.opening import open_input, with_folder_config

_READER_WAIT_S = 20.0


def play(
    what: str,
    *,
    name: str | None,
    speed: float,
    duration_s: float,
    seed: int,
    stop: threading.Event,
    options: SessionOptions | None = None,
) -> None:
    source: Input
    options, events, triggers = options or SessionOptions(), "", None
    if (path := Path(what)).exists() and not (path.is_dir() and what.lower() in SCENES):
        source = open_input(path, with_folder_config(path, options).settings())
        triggers = source.triggers
        events = f", with {sum(source.event_counts.values())} events"
    elif what.lower() in SCENES:
        if options.config or options.set:
            raise InputError("--config, --set and --stream say how a file is read. Leave them out.")
        source = make_scene(what.lower(), seed=seed, duration_s=duration_s or math.inf)
    else:
        raise InputError(
            f"{what!r} is neither a file nor a scene. The scenes are {choices(SCENES)}."
        )
    name = name or path.stem
    player = Player(source, name, triggers=triggers)
    for warning in source.warnings:
        print(f"Warning: {printable(warning)}")
    print(
        printable(f"Publishing {name} and {name}-markers{events}."),
        f"Playing starts with the first reader, or in {_READER_WAIT_S:g} s. Ctrl-C stops.",
        flush=True,
    )
    player.wait_for_reader(_READER_WAIT_S, stop)
    player.play(speed, duration_s, stop)
