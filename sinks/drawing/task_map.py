"""One map of all tasks, with the sulcus and the findings of stimulation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from processors.snapshot import Snapshot
from sinks.drawing import (
    contrasts,
    finding_marks,
    implant_tasks,
    site_words,
    sulcus_words,
    task_map_marks,
)
from sinks.drawing.contact_layout import PITCH, TITLE, ContactLayout, make_contact_layout
from sinks.drawing.implant_tasks import Task
from sinks.drawing.palette import Palette
from sinks.drawing.site_words import Standing
from sinks.drawing.svg import Svg
from sinks.drawing.task_map_marks import Spot

_MOST_NUMBERED = 340  # contacts; of more, no number can be read, so the foci are named instead


@dataclass(frozen=True)
class Contact:
    """One contact's marks.

    Attributes
    ----------
    standing : str
        The weightiest that any task gives it. So it is silent only if it is for all.
    shares : list
        The responding tasks' effects, with 1 for a full disc.
    undecided : list of Task
        Those for which it is open or untested, if there are others for which it is not.
    against : str or None
        The second contact, if it is a bipolar pair that responds.
    """

    standing: Standing
    shares: list[tuple[Task, float]]
    undecided: list[Task]
    against: str | None


class TaskMaps:
    """Draws one session's map, and keeps its layout from one snapshot to the next."""

    def __init__(self, palette: Palette) -> None:
        self._palette = palette
        self._known: tuple[object, ContactLayout] | None = None

    def layout(
        self, snapshot: Snapshot, aspect: float, whole: bool = False, also: Sequence[Spot] = ()
    ) -> ContactLayout:
        """Lay the contacts out. The findings' pixels stay in view, and `also` these."""
        names, sensors = snapshot["channels"], snapshot["detail"]["sensors"]
        chart = implant_tasks.chart_of(snapshot)
        known = [names, sensors["types"], sensors["positions_m"], sensors["layout"]]
        tagged = [*also, *(each["pixel"] for each in chart["stimulation"] if "pixel" in each)]
        key = known, chart["picture"], chart["pixels"], tagged, round(aspect, 1), whole
        if self._known is None or self._known[0] != key:
            picks = implant_tasks.mapped(snapshot)
            self._known = (
                key,
                make_contact_layout(
                    names, sensors, picks, chart, tagged, aspect=aspect, whole=whole
                ),
            )
        return self._known[1]

    def draw(
        self, snapshot: Snapshot, layout: ContactLayout, only: str | None = None, jpeg: bytes = b""
    ) -> Svg:
        """Draw all targets, or `only` one. Without `jpeg`, the picture's room stays clear."""
        svg, palette = Svg(layout.width, layout.height), self._palette
        if jpeg and layout.frame:
            svg.image(layout.frame, jpeg)
        for (left, top, width, height), title in layout.plates:
            svg.rect(left, top, width, height, rx=8, fill=palette.rule, fill_opacity=0.3)
            corner = left + 0.25 * PITCH, top + 0.4 * PITCH
            svg.text(corner, title, TITLE * PITCH, palette.text, "start")
        spots = {snapshot["channels"][at]: spot for at, spot in layout.spots.items()}
        for name in sorted(hidden(snapshot, only) & spots.keys()):
            task_map_marks.hidden(svg, spots[name], palette)
        stimulated = finding_marks.marks(
            implant_tasks.chart_of(snapshot)["stimulation"], spots, layout
        )
        for mark in (each for each in stimulated if not each.is_probe):
            finding_marks.outline(svg, mark, palette)
        found = dict(zip(snapshot["channels"], contacts_of(snapshot, only), strict=True))
        labels = {snapshot["channels"][at]: label for at, label in layout.labels.items()}
        is_crowded = len(spots) > _MOST_NUMBERED
        discs, in_pairs = self._draw_contacts(svg, found, spots, labels)
        for name, artifact in reasons(snapshot, only).items():
            if name in spots:
                task_map_marks.reason(svg, spots[name], artifact, palette)
        for task, name in unconfirmed_places(snapshot):
            if name in spots and only in (None, task.name):
                task_map_marks.place(svg, spots[name], task, palette)
        for target in snapshot["rankings"]:
            if told := sulcus_words.tell(snapshot, target):
                for behind, front in told.pairs:
                    if behind in spots and front in spots:
                        task_map_marks.sulcus(
                            svg, spots[behind], spots[front], bool(told.sides), palette
                        )
            for name in near(snapshot, target):
                if name in spots:
                    task_map_marks.sulcus_near(svg, spots[name], palette)
        for name, spot in spots.items():
            if name in in_pairs:
                task_map_marks.paired(svg, spot, labels[name], palette)
            elif shares := found[name].shares:
                task_map_marks.number(svg, spot, labels[name], max(x for _, x in shares), palette)
            if (tasks := found[name].undecided) and not is_crowded:
                task_map_marks.undecided(svg, spot, "".join(x.letter for x in tasks), palette)
        for name in sorted(foci(snapshot, only) & discs.keys()):
            task_map_marks.focus(svg, discs[name])
            if is_crowded:
                task_map_marks.name(svg, discs[name], name, palette)
        for name, said in _differences(snapshot, only).items():
            if name in spots:
                task_map_marks.differences(svg, spots[name], said, palette)
        for x, y, name in layout.tags:
            task_map_marks.tag(svg, (x, y), name, TITLE * PITCH, palette)
        for mark in (each for each in stimulated if each.is_probe):  # it may lie on a contact
            finding_marks.outline(svg, mark, palette)
        finding_marks.labels(svg, stimulated, palette)
        return svg

    def _draw_contacts(
        self, svg: Svg, found: dict[str, Contact], spots: Mapping[str, Spot], labels: dict[str, str]
    ) -> tuple[dict[str, Spot], set[str]]:
        """Draw each contact's own mark. Give where the discs lie, and the contacts in pairs."""
        palette, in_pairs = self._palette, set[str]()
        discs = {name: spot for name, spot in spots.items() if found[name].shares}
        for name in discs:
            if (other := found[name].against) and other in spots:
                task_map_marks.pair(
                    svg, ends := [spots[name], spots[other]], found[name].shares[0][0]
                )
                discs[name] = (np.mean(ends, axis=0) * (1, 1, 0.7)).tolist()
                in_pairs |= {name, other}
        dotted: dict[Standing, list[Spot]] = {"silent": [], "open": []}
        for name, spot in spots.items():
            standing = found[name].standing
            if name in discs:
                task_map_marks.disc(svg, discs[name], found[name].shares)
            elif len(spots) > _MOST_NUMBERED and standing in dotted:
                dotted[standing].append(spot)
            elif name not in in_pairs:
                task_map_marks.other(svg, spot, standing, labels[name], palette)
        for standing, own in dotted.items():
            task_map_marks.dots(svg, own, standing == "open", palette)
        return discs, in_pairs


def full_sizes(snapshot: Snapshot) -> dict[str, float]:
    """Give the effect of a full disc, by people's unit: the largest that any task confirmed."""
    full: dict[str, float] = {}
    for task in implant_tasks.tasks(snapshot):
        for site in snapshot["rankings"][task.name]["sites"]:
            if site_words.standing(snapshot, site) == "responds":
                unit, factor = site_words.usual_unit(site["effect_unit"])
                full[unit] = max(full.get(unit, 0.0), abs(site["effect"]) * factor)
    return full


def contacts_of(snapshot: Snapshot, only: str | None = None) -> list[Contact]:
    """Give each channel's marks, by the best standing that any task gives it."""
    full, bad = full_sizes(snapshot), snapshot["health"]["bad_channels"]
    shown, rankings = _shown(snapshot, only), snapshot["rankings"]
    found = []
    for at, name in enumerate(snapshot["channels"]):
        own = {task: site for task in shown for site in rankings[task.name]["sites"][at : at + 1]}
        standings = {task: site_words.standing(snapshot, site) for task, site in own.items()}
        shares, against = [], None
        for task in (each for each in own if standings[each] == "responds"):
            unit, factor = site_words.usual_unit(own[task]["effect_unit"])
            shares.append((task, abs(own[task]["effect"]) * factor / (full[unit] or 1.0)))
            against = own[task].get("against")
        held = set(standings.values()) or {"bad" if name in bad else "open"}
        undecided = [task for task in own if standings[task] in ("open", "untested")]
        undecided = [task for task in undecided if own[task].get("reason") != "paired"]
        standing = next(each for each in site_words.TONES if each in held)
        found.append(Contact(standing, shares, undecided * (len(undecided) < len(own)), against))
    return found


def foci(snapshot: Snapshot, only: str | None = None) -> set[str]:
    """Give the foci that have a disc."""
    return {
        name
        for task in _shown(snapshot, only)
        for name in implant_tasks.standing_as(snapshot, task.name, "responds")
        if name in snapshot["rankings"][task.name]["foci"]
    }


def reasons(snapshot: Snapshot, only: str | None = None) -> dict[str, str]:
    """Give the artifact that each contact is taken for, if it is drawn as doubtful."""
    drawn = dict(zip(snapshot["channels"], contacts_of(snapshot, only), strict=True))
    return {
        name: artifact
        for task in _shown(snapshot, only)
        for artifact, names in site_words.doubtful(snapshot, task.name).items()
        for name in names
        if drawn[name].standing == "doubtful"
    }


def hidden(snapshot: Snapshot, only: str | None = None) -> set[str]:
    """Give the contacts where an artifact would have hidden some task's response."""
    rankings = snapshot["rankings"]
    return {name for task in _shown(snapshot, only) for name in rankings[task.name]["hidden"]}


def _shown(snapshot: Snapshot, only: str | None) -> list[Task]:
    """Give the tasks to show. A contrast is shown on the discs of its two."""
    tasks = implant_tasks.tasks(snapshot)
    if only is None:
        return tasks
    return [
        task for task in tasks if task.name in (snapshot["rankings"][only]["contrast"] or [only])
    ]


def _differences(snapshot: Snapshot, only: str | None) -> dict[str, list[str]]:
    """Give, by channel, what the confirmed contrasts say."""
    found: dict[str, list[str]] = {}
    for target in (each for each in contrasts.contrasts(snapshot) if only in (None, each)):
        for said, names in contrasts.differences(snapshot, target).items():
            for name in names:
                found.setdefault(name, []).append(said)
    return found


def unconfirmed_places(snapshot: Snapshot) -> list[tuple[Task, str]]:
    """Give the places that rest on a component alone, and so have no disc."""
    places = [
        (task, snapshot["rankings"][task.name]["place"]) for task in implant_tasks.tasks(snapshot)
    ]
    return [
        (task, name)
        for task, name in places
        for site in snapshot["rankings"][task.name]["sites"]
        if name and site["channel"] == name and site["status"] in ("open", "silent")
    ]


def near(snapshot: Snapshot, target: str) -> list[str]:
    evoked = sulcus_words.evoked_of(snapshot, target)
    return evoked["near"] if evoked else []
