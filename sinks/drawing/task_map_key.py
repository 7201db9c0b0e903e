"""The key to the map of all tasks. It explains only the marks that the map may hold."""

from collections.abc import Callable, Iterator
from functools import partial

from processors.snapshot import Snapshot
from processors.stimulation_findings import Outcome, outcome_of
from sinks.drawing import (
    contrasts,
    finding_marks,
    implant_tasks,
    map_progress,
    site_words,
    sulcus_words,
    task_map,
    task_map_marks,
)
from sinks.drawing.implant_tasks import Task
from sinks.drawing.palette import Palette
from sinks.drawing.site_words import Standing
from sinks.drawing.svg import Svg, printable
from sinks.drawing.task_map_marks import Spot

TEXT = 15.0
_ROW, _ROOM = 34.0, 30.0
_STIMULATED: dict[Outcome, str] = {
    "positive": "finding: Motor, Sensory, Language or other",
    "negative": "no effect",
    "unclear": "unclear",
}
_STANDINGS: dict[Standing, str] = {
    "open": "open: may respond",
    "untested": "untested: may respond",
    "bad": "bad",
    "unexpected": "unexpected",
}

# Its words, its width in contacts, and what draws it.
_Entry = tuple[str, int, Callable[[Svg, list[Spot], Palette], None]]


def draw_key(snapshot: Snapshot, palette: Palette, width: float, with_tasks: bool = False) -> Svg:
    """Fill rows of this `width`."""
    svg, left, row = Svg(width, 0), 0.0, 0
    for text, span, draw in _entries(snapshot, palette, with_tasks):
        needed = span * _ROOM + 0.56 * TEXT * len(text) + 24
        if left and left + needed > width + 12:
            left, row = 0.0, row + 1
        y = (row + 0.55) * _ROW
        draw(svg, [(left + (n + 0.6) * _ROOM, y, _ROOM) for n in range(span)], palette)
        svg.text((left + span * _ROOM + 9, y), text, TEXT, palette.text, "start")
        left += needed
    svg.height = (row + 1.15) * _ROW
    return svg


def _entries(snapshot: Snapshot, palette: Palette, with_tasks: bool) -> Iterator[_Entry]:
    for task in implant_tasks.tasks(snapshot) if with_tasks else ():
        yield printable(task.name, 16), 1, partial(_discs, task, (0.7,))
    if full := [
        site_words.amount(size, unit) for unit, size in task_map.full_sizes(snapshot).items()
    ]:
        text = f"confirmed, by size up to {', '.join(full)}"
        yield text, 2, partial(_discs, Task("", "", palette.muted), (0.0, 1.0))
    if task_map.foci(snapshot):
        yield "a focus", 1, _star
    differing = (contrasts.differences(snapshot, name) for name in contrasts.contrasts(snapshot))
    if said := next((each for found in differing for each in found), None):
        text = f"{said[0]} responds more than {said[2]}" if ">" in said else "the two differ"
        yield text, 1, partial(_difference, said)
    contacts, ruled_out = task_map.contacts_of(snapshot), map_progress.ruled_out(snapshot)
    held = {contact.standing for contact in contacts} | {"open", "bad"}
    if any(contact.against for contact in contacts):
        yield "a bipolar pair", 2, _bipolar
    if ruled_out:
        yield f"silent: under {ruled_out}", 1, partial(_other, "silent")
    for standing, text in _STANDINGS.items():
        if standing in held:
            yield text, 1, partial(_other, standing)
    if letter := next((each.undecided[0].letter for each in contacts if each.undecided), None):
        yield f"not decided for {letter}", 1, partial(_difference, f"{letter}?")
    for artifact in sorted(set(task_map.reasons(snapshot).values())):
        yield f"doubtful: {artifact}", 1, partial(_doubtful, artifact)
    if task_map.hidden(snapshot):
        yield "an artifact hides the cortex", 1, _hatched
    if task_map.unconfirmed_places(snapshot):
        yield "place by a component alone", 1, _place
    told = [sulcus_words.tell(snapshot, target) for target in snapshot["rankings"]]
    if sides := [bool(each.sides) for each in told if each and each.pairs]:
        text = "N20 reversal" + ", arrows point to the front" * any(sides)
        yield text, 1, partial(_bar, any(sides))
    if any(task_map.near(snapshot, target) for target in snapshot["rankings"]):
        yield "N20 changes sign", 1, _ring
    log = implant_tasks.chart_of(snapshot)["stimulation"]
    results = set(map(outcome_of, log))
    for result, text in _STIMULATED.items():
        if result in results:
            yield text, 2, partial(_pair, result)
    if any("pixel" in entry and outcome_of(entry) != "negative" for entry in log):
        yield "at no contact", 1, _probe


def _discs(task: Task, shares: tuple[float, ...], svg: Svg, spots: list[Spot], _: Palette) -> None:
    for share, spot in zip(shares, spots, strict=True):
        task_map_marks.disc(svg, spot, [(task, share)])


def _bipolar(svg: Svg, spots: list[Spot], palette: Palette) -> None:
    task_map_marks.pair(svg, spots, Task("", "", palette.muted))


def _star(svg: Svg, spots: list[Spot], _: Palette) -> None:
    x, y, room = spots[0]
    task_map_marks.focus(svg, (x + 0.7 * room, y + 0.4 * room, 2 * room))


def _difference(said: str, svg: Svg, spots: list[Spot], palette: Palette) -> None:
    task_map_marks.tag(svg, spots[0][:2], said, 0.85 * TEXT, palette)


def _place(svg: Svg, spots: list[Spot], palette: Palette) -> None:
    task_map_marks.place(svg, spots[0], Task("", "", palette.muted), palette)


def _other(standing: Standing, svg: Svg, spots: list[Spot], palette: Palette) -> None:
    task_map_marks.other(svg, (*spots[0][:2], 1.25 * _ROOM), standing, "", palette)


def _doubtful(artifact: str, svg: Svg, spots: list[Spot], palette: Palette) -> None:
    x, y, room = spots[0]
    task_map_marks.other(svg, spot := (x, y + 0.15 * room, 1.25 * room), "doubtful", "", palette)
    task_map_marks.reason(svg, spot, artifact, palette)


def _hatched(svg: Svg, spots: list[Spot], palette: Palette) -> None:
    task_map_marks.hidden(svg, (*spots[0][:2], 0.85 * _ROOM), palette)


def _bar(sided: bool, svg: Svg, spots: list[Spot], palette: Palette) -> None:
    x, y, room = spots[0]
    task_map_marks.sulcus(svg, (x - 1, y, 0.8 * room), (x + 1, y, room), sided, palette)


def _ring(svg: Svg, spots: list[Spot], palette: Palette) -> None:
    task_map_marks.sulcus_near(svg, (*spots[0][:2], 0.75 * _ROOM), palette)


def _pair(result: Outcome, svg: Svg, spots: list[Spot], palette: Palette) -> None:
    mark = finding_marks.Mark([(x, y, 0.8 * room) for x, y, room in spots], result, "")
    finding_marks.outline(svg, mark, palette)
    if result == "positive":
        middle = (spots[0][0] + spots[1][0]) / 2, spots[0][1]
        finding_marks.flag(svg, middle, "1M", 0.8 * TEXT, palette)


def _probe(svg: Svg, spots: list[Spot], palette: Palette) -> None:
    mark = finding_marks.Mark([(*spots[0][:2], 1.4 * _ROOM)], "positive", "", is_probe=True)
    finding_marks.outline(svg, mark, palette)
