"""The sheet of a case: one page for each placement, for the surgeon to read and sign."""

from collections.abc import Iterator, Sequence

import numpy as np

from processors.stimulation_findings import numbered
from sinks.case.joined_map import JoinedMap, JoinedTarget, Result, brain_run
from sinks.case.placements import Case, Placement
from sinks.drawing import implant_tasks, sulcus_words, task_map, task_map_marks, verdict_words
from sinks.drawing.contact_layout import PITCH, ContactLayout
from sinks.drawing.palette import LIGHT
from sinks.drawing.svg import Svg, printable
from sinks.drawing.task_map_key import draw_key
from sinks.report import surgeon_handoff
from sinks.report.html import Html, table, tag
from sinks.report.stimulation import findings_part

_LETTERS_FOR_CONTACTS, _LEAST_LETTERS = 600, 60
# By the photo's edge: the label, and its place as shares of the photo's width and height.
_FRONTS = {
    "left": ("← FRONT", 0.0, 0.0),
    "right": ("FRONT →", 1.0, 0.0),
    "top": ("↑ FRONT", 0.0, 0.0),
    "bottom": ("↓ FRONT", 0.0, 1.0),
}

_FORWARD = {"left": (0, -1), "right": (0, 1), "top": (-1, 0), "bottom": (1, 0)}  # row, column

_Bar = tuple[list[float], list[float], bool]  # the pixels behind and in front; if that is known


def sheet(case: Case, joined: JoinedMap, maps: Sequence[JoinedMap]) -> Html:
    """Give one placement's page. `maps` are all the case's."""
    others = [each for each in maps if each is not joined]
    parts: list[Html | None] = [_tasks(joined), _mapped_elsewhere(others)]
    if joined.placement.is_implant:
        parts = [*_map_parts(case, joined, others), _sulcus(joined, others), *parts]
        parts += [surgeon_handoff.silent_part(joined.snapshot)]
    return tag(
        "section",
        _header(case, joined.placement),
        cautions(case, joined.placement),
        *parts,
        surgeon_handoff.hidden_part(joined.snapshot),
        surgeon_handoff.pace_part(joined.snapshot),
        _quality(joined),
        surgeon_handoff.limits(),
        tag("p", "Read by", _blank(), "Signature", _blank(), "Time", _blank(), css="signature"),
        css="handoff",
    )


def cautions(case: Case, shown: Placement | None) -> Html | None:
    """Say what could not be read in the case, and which of a placement's runs count in part."""
    said = [f"{run.name}: {printable(fault, 200)}" for run in case.runs for fault in run.faults]
    for run, summary in shown.results if shown else ():
        if summary["health"]["state"] != "ended":
            at = verdict_words.clock(summary["time_s"])
            said.append(f"{run.name} was cut short, and counts as it was at {at}.")
        if start_s := verdict_words.block_start_s(summary):
            said.append(
                f"Of {run.name}, only the block from {verdict_words.clock(start_s)} counts."
            )
    return tag("p", tag("b", " ".join(said)), css="alarm") if said else None


def _blank() -> Html:
    return tag("span", css="blank")


def _header(case: Case, placement: Placement) -> Html:
    facts = {"Patient": printable(case.patient, 40), "Date": case.date, "Side": case.side}
    if placement.photo:
        facts["Front"] = case.front(placement) and f"the photo's {case.front(placement)} edge"
    elif placement.is_implant:
        facts["Front"] = "not shown on the flat map"
    runs = [f"{run.name}{' (left out)' * run.left_out}" for run in placement.runs]
    title = f"Placement {placement.number} of {len(case.placements)}"
    return tag(
        "header",
        tag("h1", "Functional map" + f" · {title}" * (len(case.placements) > 1)),
        tag(
            "p",
            *(tag("span", f"{k} ", tag("b", v) if v else _blank()) for k, v in facts.items()),
            css="facts-line",
        ),
        tag("p", tag("b", placement.why), f" Runs: {printable(', '.join(runs), 200)}."),
    )


def _map_parts(case: Case, joined: JoinedMap, others: Sequence[JoinedMap]) -> Iterator[Html | None]:
    snapshot, placement = joined.snapshot, joined.placement
    bars = [bar for other in others for bar in _bars(other, placement)]
    also = [pixel for bar in bars for pixel in bar[:2]]
    layout = task_map.TaskMaps(LIGHT).layout(snapshot, 1.4, also=also)
    over = _further_marks(layout, bars, case.front(placement))
    drawn = surgeon_handoff.map_figure(snapshot, layout, placement.photo_folder, over)
    yield _front_check([*_bars(joined, placement), *bars], case.front(placement))
    yield tag("div", drawn, css="figures")
    if on_brain := brain_run(placement):
        yield surgeon_handoff.brain_part(snapshot, on_brain[0].folder)
    yield tag("div", Html(draw_key(snapshot, LIGHT, 1100)), css="key")
    yield findings_part(snapshot, layout, _made_elsewhere(case, placement))


def _bars(other: JoinedMap, shown: Placement) -> Iterator[_Bar]:
    """Give where a placement found the sulcus, if that is on the `shown` one's photo."""
    pixels = other.placement.pixels
    for result in other.sulci if other.placement.shares_photo(shown) else ():
        told = sulcus_words.tell(result.summary, result.target)
        for behind, front in told.pairs if told else ():
            if told and behind in pixels and front in pixels:
                yield pixels[behind], pixels[front], bool(told.sides)


def _front_check(bars: Sequence[_Bar], front: str) -> Html | None:
    """Warn if the sulcus's front lies within 60° of the edge that is said to be the back."""
    steps = [np.subtract(ahead, behind) for behind, ahead, is_sided in bars if is_sided and front]
    if not any(step @ _FORWARD[front] < -0.5 * np.linalg.norm(step) for step in steps):
        return None
    said = (
        "The sulcus's arrows point away from the stated front. Check that, the strip's places, "
        "and the amplifier's polarity."
    )
    return tag("p", tag("b", said), css="alarm")


def _further_marks(layout: ContactLayout, bars: Sequence[_Bar], front: str) -> Svg:
    svg = Svg(layout.width, layout.height)
    for behind, ahead, is_sided in bars:
        ends = [(*layout.point(*pixel), PITCH) for pixel in (behind, ahead)]
        task_map_marks.sulcus(svg, ends[0], ends[1], is_sided, LIGHT)
    if front and layout.frame:
        (left, top, width, height), (text, across, down) = layout.frame, _FRONTS[front]
        size = 0.03 * max(layout.width, layout.height)
        x = left + 2.8 * size + across * (width - 5.6 * size)
        y = top + 0.7 * size + down * (height - 1.4 * size)
        task_map_marks.tag(svg, (x, y), text, size, LIGHT)
    return svg


def _made_elsewhere(case: Case, shown: Placement) -> str:
    numbers: dict[int, list[str]] = {}
    for (own, _), (number, _) in zip(case.log, numbered(x for _, x in case.log), strict=True):
        if number and own is not shown:
            numbers.setdefault(own.number, []).append(str(number))
    return "".join(f"From placement {at}: no. {', '.join(own)}. " for at, own in numbers.items())


def _sulcus(joined: JoinedMap, others: Sequence[JoinedMap]) -> Html:
    said: list[str] = []
    for result in joined.sulci:
        lead = f"{printable(result.run.name, 24)}: " * (len(joined.sulci) > 1)
        said.append(surgeon_handoff.sulcus_sentence(result.summary, result.target, lead))
        if names := implant_tasks.responding_names(result.summary, result.target):
            said.append(f"The stimulus evokes a response at {implant_tasks.listed(names, 60)}. ")
    for other in others:
        if any(result.ranking["reversal"] for result in other.sulci):
            is_drawn = any(_bars(other, joined.placement))
            where = "the bar marks its spot on this photo too" if is_drawn else "see that page"
            said.append(tag("b", f"It was found in placement {other.placement.number}: {where}. "))
    if not joined.sulci:
        said.append(f"It was not looked for{' in this placement' * bool(others)}.")
    return tag("p", tag("b", "Central sulcus. "), *said)


def _tasks(joined: JoinedMap) -> Html:
    if not (tasks := implant_tasks.tasks(joined.snapshot)):
        return tag("p", "No task was mapped in this placement.")
    room, rows = max(_LETTERS_FOR_CONTACTS // len(tasks), _LEAST_LETTERS), []
    for task in tasks:
        target = joined.targets[task.name]
        names = implant_tasks.listed(
            implant_tasks.responding_names(joined.snapshot, task.name), room
        )
        doubts = _doubts(target, joined.snapshot["health"]["bad_channels"], room)
        rows.append(
            surgeon_handoff.task_row(
                joined.snapshot, task, verdict(target.results[0]), names, doubts
            )
        )
    return tag("div", table((), rows), css="tasks")


def _mapped_elsewhere(others: Sequence[JoinedMap]) -> Html | None:
    """Point to the other pages, since this one is blank where they may have a response."""
    said = [
        f"placement {other.placement.number} has {implant_tasks.listed(names, 60)}"
        for other in others
        if (names := [task.name for task in implant_tasks.tasks(other.snapshot)])
    ]
    return tag("p", tag("b", "Not on this page: "), "; ".join(said), ".") if said else None


def verdict(result: Result) -> verdict_words.Verdict:
    return verdict_words.verdict(result.summary, result.target, final=True)


def _doubts(target: JoinedTarget, bad: Sequence[str], room: int) -> Html:
    """Name the contacts at which a task is not known, and those at which its runs disagree."""
    parts: list[str] = []
    for words, names in (
        ("Not known, may respond", [x for x in target.undecided if x not in bad]),
        ("Runs disagree, confirmed in one and silent in another", target.disputed),
    ):
        if names:
            parts += [tag("b", f"{words}: "), f"{implant_tasks.listed(names, room // 2)}. "]
    return tag("p", *parts)


def _quality(joined: JoinedMap) -> Html:
    bad = implant_tasks.listed(joined.snapshot["health"]["bad_channels"], 100)
    count = sum(len(summary["health"]["warnings"]) for _, summary in joined.placement.results)
    warned = f" The later pages have {verdict_words.counted(count, 'warning')}." * bool(count)
    return tag("p", tag("b", "Bad contacts, not tested: "), f"{bad or 'none'}.{warned}")
