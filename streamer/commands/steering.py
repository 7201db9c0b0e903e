"""What a session tells the fast path."""

from processors.decoding.stream import DecoderChoice
from processors.signal.control import ControlChoice
from sinks.osc import addresses, parse_address
from sinks.steering import SteeringSetup
from streamer.cli.options import SessionOptions
from streamer.engine.core import Engine


def steering_setup(engine: Engine, options: SessionOptions) -> SteeringSetup | None:
    """Give None if no one is to be steered."""
    cues = engine.settings.cues
    feeds_back = cues.feedback and bool(cues.labels) and engine.decoder is not None
    if not (options.outlet or options.osc or feeds_back):
        return None
    receiver = parse_address(options.osc) if options.osc else None
    if receiver:
        _note_addresses(engine)
    return SteeringSetup(
        engine.streams[0].name,
        engine.control_setup(),
        engine.decoder_setup(),
        options.outlet,
        feeds_back,
        receiver,
    )


def _note_addresses(engine: Engine) -> None:
    classes = engine.decoder.classes if engine.decoder else ()
    for kind, names in (("decoder", classes), ("control", engine.control_choice().targets)):
        for name, address in zip(names, addresses(kind, names), strict=True):
            engine.notices.note(f"OSC: {name} goes to {address}")


def choices_of(engine: Engine) -> list[ControlChoice | DecoderChoice]:
    decoded = [DecoderChoice(engine.decoder.model)] if engine.decoder else []
    return [engine.control_choice(), *decoded]
