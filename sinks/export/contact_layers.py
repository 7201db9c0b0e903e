"""The map as lists of contacts, each of one colour, as planning programs take it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from processors.snapshot import Snapshot
from processors.stimulation_findings import Outcome, contacts_at, numbered, outcome_of
from sinks.drawing import (
    finding_words,
    implant_tasks,
    map_progress,
    site_words,
    sulcus_words,
    task_map,
)
from sinks.drawing.palette import DARK
from sinks.drawing.task_map import Contact

_STANDINGS = {
    "responds": "confirmed",
    "silent": "silent: under {}, which does not mean safe",
    "open": "open: may respond",
    "untested": "untested: may respond",
}
_STIMULATED: dict[Outcome, tuple[str, str]] = {
    "positive": ("stimulation-positive", "#ff2a2a"),
    "unclear": ("stimulation-unclear", "#b58cff"),
    "negative": ("stimulation-negative", "#ffffff"),
}


class Point(NamedTuple):
    """One contact of a layer. `value` is a task's effect, in dB or µV, and otherwise 1."""

    description: str
    value: float = 1.0


@dataclass(frozen=True)
class Layer:
    """A list of `points` by contact, in one colour. `stem` is safe as a file's name."""

    stem: str
    name: str
    colour: str
    points: dict[str, Point]


def map_layers(snapshot: Snapshot) -> list[Layer]:
    """Give all contacts, each task's, each status's, the sulcus and stimulation; none is empty."""
    contacts = dict(zip(snapshot["channels"], task_map.contacts_of(snapshot), strict=True))
    reasons, standings = task_map.reasons(snapshot), dict(_standings(snapshot, contacts))
    paired = {contact.against for contact in contacts.values()}

    def standing_as(*wanted: str) -> dict[str, Point]:
        names = (name for name, contact in contacts.items() if contact.standing in wanted)
        return {name: standings[name] for name in names if name not in paired}

    doubts = {name: Point(f"doubtful: {artifact}") for name, artifact in reasons.items()}
    layers = [
        Layer("contacts", "contacts", DARK.muted, standings),
        *_tasks(snapshot),
        Layer("silent", "silent, which does not mean safe", DARK.rule, standing_as("silent")),
        Layer("undecided", "undecided: may respond", DARK.alarm, standing_as("open", "untested")),
        Layer("doubtful", "doubtful", DARK.artifact, doubts),
        Layer("sulcus", "central sulcus", DARK.confirmed, dict(_sulcus(snapshot))),
        *_stimulation(snapshot),
    ]
    return [layer for layer in layers if layer.points]


def _standings(snapshot: Snapshot, contacts: dict[str, Contact]) -> Iterator[tuple[str, Point]]:
    hidden, size = task_map.hidden(snapshot), map_progress.ruled_out(snapshot)
    paired = {contact.against for contact in contacts.values()}
    for name, contact in contacts.items():
        said = [_STANDINGS.get(contact.standing, contact.standing).format(size)]
        said = ["confirmed as a bipolar pair"] if name in paired or contact.against else said
        said += [f"not decided for {task.name}" for task in contact.undecided]
        yield name, Point("; ".join(said + ["an artifact hid the cortex"] * (name in hidden)))


def _tasks(snapshot: Snapshot) -> Iterator[Layer]:
    for number, task in enumerate(implant_tasks.tasks(snapshot), 1):
        points: dict[str, Point] = {}
        responding = (
            x for x in site_words.findings(snapshot, task.name) if x.standing == "responds"
        )
        for found in sorted(responding, key=lambda each: abs(each.share)):  # the largest stays
            site, role = (
                found.site,
                ", the place" if found.is_place else ", a focus" * found.is_focus,
            )
            pair = f" in {site_words.name(site)}" * ("against" in site)
            size = abs(site["effect"]) * site_words.usual_unit(site["effect_unit"])[1]
            said = f"{task.name}: {site_words.effect(site)}{pair}"
            points[site["channel"]] = Point(said + role, size)
            points |= {site["against"]: Point(said, size)} if "against" in site else {}
        points = {name: points[name] for name in snapshot["channels"] if name in points}
        stem = "-".join(["task", str(number), *re.findall(r"\w+", task.name[:40])])
        yield Layer(stem, task.name, task.colour, points)


def _sulcus(snapshot: Snapshot) -> Iterator[tuple[str, Point]]:
    for target in snapshot["rankings"]:
        told = sulcus_words.tell(snapshot, target)
        for pair in told.pairs if told else ():
            sides = ("postcentral", "precentral") if told and told.sides else ("side unknown",) * 2
            for name, other, side in zip(pair, reversed(pair), sides, strict=True):
                yield name, Point(f"{side}; the N20 reverses between it and {other}")
        for name in task_map.near(snapshot, target):
            yield name, Point("the N20 changes sign near it")


def _stimulation(snapshot: Snapshot) -> Iterator[Layer]:
    """List each contact under its weightiest outcome alone, with all that was found there."""
    log, listed = implant_tasks.chart_of(snapshot)["stimulation"], set[str]()
    for outcome, (stem, colour) in _STIMULATED.items():
        names = [x for each in log if outcome_of(each) == outcome for x in contacts_at(each)]
        points = {
            name: Point(
                "; ".join(
                    finding_words.line(number, each)
                    for number, each in numbered(log)
                    if name in contacts_at(each)
                )
            )
            for name in names
            if name not in listed
        }
        listed.update(points)
        yield Layer(stem, stem.replace("-", ": "), colour, points)
