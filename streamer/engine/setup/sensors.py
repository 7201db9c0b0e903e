"""The decomposed channels as the sinks draw them."""

from collections.abc import Sequence

from processors.snapshot import Sensors
from processors.streams import StreamInfo
from streamer.engine.setup.channels import pick
from streamer.engine.setup.plan import Plan


def sensors(plan: Plan, rows: Sequence[Sequence[str]]) -> Sensors:
    """`rows` are those of `input.layout`."""
    info = StreamInfo("the decomposed channels", plan.sfreq, tuple(plan.channels))
    layout: list[list[float] | None] = [None] * len(plan.channels)
    for row, names in enumerate(rows):
        for column, name in enumerate(names):
            if name:
                layout[pick(info, [name], "input.layout")[0]] = [column, row]
    described = Sensors(
        types=plan.types,
        units=[channel.unit for channel in plan.channels],
        scale=[1.0] * len(layout),
        positions_m=[c.position_m and [float(x) for x in c.position_m] for c in plan.channels],
        layout=layout,
    )
    grades = [c.compensation.grade if c.compensation else 0 for c in plan.channels]
    if any(grades):
        described["compensation_grades"] = grades
    return described
