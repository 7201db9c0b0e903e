"""What a session tells the fast path."""

from processors.decoding.stream import DecoderChoice
from processors.signal.control import ControlChoice
from sinks.osc import parse_address
from sinks.steering import SteeringSetup
from streamer.cli.options import SessionOptions
from streamer.engine.core import Engine


def steering_setup(engine: Engine, options: SessionOptions) -> SteeringSetup | None:
    """Give None if no one is to be steered."""
    cues = engine.settings.cues
    feeds_back = cues.feedback and bool(cues.labels) and engine.decoder is not None
    if not (options.outlet or options.osc or feeds_back):
        return None
    return SteeringSetup(
        engine.streams[0].name,
        engine.control_setup(),
        engine.decoder_setup(),
        options.outlet,
        feeds_back,
        parse_address(options.osc) if options.osc else None,
    )


def choices_of(engine: Engine) -> list[ControlChoice | DecoderChoice]:
    decoded = [DecoderChoice(engine.decoder.model)] if engine.decoder else []
    return [engine.control_choice(), *decoded]
