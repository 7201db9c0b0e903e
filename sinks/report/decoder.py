"""The report's section on the decoder."""

from processors.snapshot import Snapshot
from sinks.drawing import decoding
from sinks.drawing.maps import Maps
from sinks.drawing.palette import LIGHT
from sinks.report.markup import Html, figure, tag

_MEANING = (
    "Each trial was predicted before it was learnt, so the early ones count too. The interval "
    "holds for one look, and the test against chance for any number. A pattern is red where "
    "more power, or a positive wave, speaks for its class, and blue where less does."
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
        tag("p", tag("small", f"{decoding.evidence(decoder)}. {_MEANING}")),
    )
