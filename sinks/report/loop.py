"""The report's section on envelope, phase and triggers."""

from processors.snapshot import Loop, Snapshot
from sinks.drawing import loop as drawing
from sinks.drawing.palette import LIGHT
from sinks.report.markup import Html, figure, tag

_MEANING = (
    "The truth is the same component through a two-sided filter, which needs the seconds after "
    "each moment. Every sample was scored through filters fitted before it. Phases are given as "
    "mean ± circular SD, at each trigger's stamp: the amplifier's and the stimulator's own delays "
    "come on top. The line in a plot is the phase that was asked for."
)


def loop_section(snapshot: Snapshot) -> Html | None:
    if not (loops := snapshot.get("loop")):
        return None
    return tag(
        "section",
        tag("h2", "Envelope, phase and triggers"),
        *(tag("p", tag("b", name), f" · {drawing.line(loop)}") for name, loop in loops.items()),
        tag("div", *(_hit(name, loop) for name, loop in loops.items()), css="decoder"),
        tag("p", tag("small", _MEANING)),
    )


def _hit(name: str, loop: Loop) -> Html | None:
    if not (record := loop["triggers"]) or not (count := sum(record["hit"]["counts"])):
        return None
    picture = drawing.draw_phases(record["hit"], record["phase_deg"], LIGHT)
    return figure(picture, f"Phases that {name} hit, known for {count} of {record['n_fired']}")
