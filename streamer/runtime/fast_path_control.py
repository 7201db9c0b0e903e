"""What a session tells the fast path."""

import math
from dataclasses import replace

from processors.closed_loop.phase_tracker import TrackerChoice
from processors.decoding.live_probabilities import DecoderChoice
from sinks.fast_outputs import Choice, FastOutputSetup
from sinks.osc import addresses, parse_address
from streamer.command_options import SessionOptions
from streamer.engine.pipeline import Engine


def fast_output_setup(engine: Engine, options: SessionOptions) -> FastOutputSetup | None:
    """Say which fast outputs to open; None if there are none."""
    cues = engine.settings.cues
    feeds_back = cues.feedback and bool(cues.labels) and engine.decoder is not None
    rules = engine.plan.loop.rules if engine.plan.loop else {}
    if not (options.outlet or options.osc or feeds_back or rules):
        return None
    receiver = parse_address(options.osc) if options.osc else None
    if receiver:
        _note_addresses(engine)
    return FastOutputSetup(
        signal=engine.streams[0].name,
        control=engine.control_setup(),
        decoder=engine.decoder_setup(),
        tracker=engine.tracker_setup(),
        rules=rules,
        on_lsl=options.outlet,
        feeds_back=feeds_back,
        osc=receiver,
    )


def _note_addresses(engine: Engine) -> None:
    classes = engine.decoder.classes if engine.decoder else ()
    for kind, names in (("decoder", classes), ("control", engine.control_choice().targets)):
        for name, address in zip(names, addresses(kind, names), strict=True):
            engine.notices.note(f"OSC: {name} goes to {address}")


def choices_of(engine: Engine) -> list[Choice]:
    decoded = [DecoderChoice(engine.decoder.model)] if engine.decoder else []
    tracked = [engine.loop_stage.choice()] if engine.loop_stage else []
    return [engine.control_choice(), *tracked, *decoded]


def silenced(engine: Engine) -> list[Choice]:
    """Give the choices with which every output is NaN, and no trigger fires."""
    control, good = engine.control_choice(), ~engine.signal.bad
    tracked = [TrackerChoice(dict.fromkeys(control.targets), good)] if engine.loop_stage else []
    return [replace(control, spread=control.spread * math.nan), *tracked, DecoderChoice(None)]
