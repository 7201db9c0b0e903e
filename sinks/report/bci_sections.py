"""The report's sections on the decoder, and on envelope, phase and triggers."""

from processors.snapshot import Loop, Snapshot
from sinks.drawing import closed_loop, decoding
from sinks.drawing.palette import LIGHT
from sinks.drawing.topographies import Maps
from sinks.report.html import Html, figure, tag

_DECODER_NOTE = (
    "Each trial was predicted before it was learnt, so the early ones count too. The interval "
    "holds for one look, and the test against chance for any number. A pattern is red where "
    "more power, or a positive wave, speaks for its class, and blue where less does."
)
_LOOP_NOTE = (
    "The truth is the same component through a two-sided filter, which needs the seconds after "
    "each moment. Every sample was scored through filters fitted before it. Phases are given as "
    "mean ± circular SD, at each trigger's stamp: the amplifier's and the stimulator's own delays "
    "come on top. The line in a plot is the phase that was asked for."
)


def decoder_section(snapshot: Snapshot, maps: Maps) -> Html | None:
    if (decoder := snapshot["decoder"]) is None:
        return None
    verdict = decoding.verdict(snapshot, decoder)
    patterns = (
        figure(maps.topography(snapshot, pattern), f"Pattern of {name}")
        for name, pattern in zip(decoder["classes"], decoder.get("patterns") or (), strict=False)
    )
    confusion = figure(decoding.draw_confusion(decoder, LIGHT), "Trials, by their true class")
    return tag(
        "section",
        tag("h2", "Decoder: " + ", ".join(decoder["classes"])),
        tag("p", tag("b", verdict.headline, css=verdict.tone), f" · {verdict.detail}"),
        tag("p", decoder["doubt"], css="artifact") if decoder["doubt"] else None,
        tag("div", confusion, *patterns, css="decoder"),
        tag("p", tag("small", f"{decoding.evidence(decoder)}. {_DECODER_NOTE}")),
    )


def loop_section(snapshot: Snapshot) -> Html | None:
    if not (loops := snapshot.get("loop")):
        return None
    return tag(
        "section",
        tag("h2", "Envelope, phase and triggers"),
        *(tag("p", tag("b", name), f" · {closed_loop.line(loop)}") for name, loop in loops.items()),
        tag("div", *(_hit(name, loop) for name, loop in loops.items()), css="decoder"),
        tag("p", tag("small", _LOOP_NOTE)),
    )


def _hit(name: str, loop: Loop) -> Html | None:
    if not (record := loop["triggers"]) or not (count := sum(record["hit"]["counts"])):
        return None
    picture = closed_loop.draw_phases(record["hit"], record["phase_deg"], LIGHT)
    return figure(picture, f"Phases that {name} hit, known for {count} of {record['n_fired']}")
