"""Silent, open and responding contacts, on the map, the surgeon's page and the exports."""

import pytest

from sinks.drawing.palette import LIGHT
from sinks.drawing.task_map import TaskMaps, contacts_of
from sinks.drawing.task_map_key import draw_key
from sinks.export.contact_layers import map_layers
from tests.sinks.chart.made import SILENCE, STRIP, implant
from tests.sinks.chart.test_figures import texts
from tests.sinks.report.test_report import Page, store

SILENT = {"confirmed": False, "confirmed_at_s": None, "effect": 0.1, "status": "silent"}
NOISY = SILENT | {"status": "untested", "reason": "noisy"}


@pytest.fixture
def two_tasks():
    hand = {"S1": 5.0, "S2": SILENT, "S3": SILENT, "S4": NOISY, "S5": 3.0}
    foot = {"S2": SILENT, "S4": SILENT, "S5": SILENT}
    shown = implant(STRIP, state="ended", hand=hand, foot=foot)
    for ranking, n_open in zip(shown["rankings"].values(), (3, 5), strict=True):
        ranking |= {"silence": SILENCE | {"n_contacts": 8}, "n_open": n_open}
    return shown


def test_a_contact_is_silent_only_if_it_is_for_every_task(two_tasks):
    found = [(c.standing, [t.letter for t in c.undecided]) for c in contacts_of(two_tasks)[:6]]
    assert found == [
        *(("responds", ["F"]), ("silent", []), ("open", ["F"])),
        *(("untested", ["H"]), ("responds", []), ("open", [])),
    ]
    assert contacts_of(two_tasks, "hand")[2].standing == "silent"
    maps = TaskMaps(LIGHT)
    written = texts(maps.draw(two_tasks, maps.layout(two_tasks, 1.3)))
    assert [written.count(text) for text in ("?", "F?", "H?")] == [4, 2, 1]
    key = texts(draw_key(two_tasks, LIGHT, 1000))
    assert {"silent: under 2 dB at 70-170 Hz", "open: may respond"} <= set(key)


def test_the_sheet_says_what_silent_means_and_what_is_left(two_tasks, tmp_path):
    text = Page(store(tmp_path, two_tasks)).text
    assert "Silent rules out a change of 2 dB at 70-170 Hz in these tasks" in text
    assert "It does not mean safe to remove" in text and "Map unfinished: 5 of 8 decided" in text
    assert "Open for a task: S1, S3, S6, S7, S8. Too noisy to decide: S4." in text


def test_the_export_keeps_silent_and_undecided_contacts_apart(two_tasks):
    layers = {layer.stem: layer.points for layer in map_layers(two_tasks)}
    assert list(layers["silent"]) == ["S2"]
    assert list(layers["undecided"]) == ["S3", "S4", "S6", "S7", "S8"]
    assert layers["contacts"]["S1"].description == "confirmed; not decided for foot"


def test_a_bipolar_response_is_named_and_exported_as_a_pair(tmp_path):
    paired = SILENT | {"status": "untested", "reason": "paired"}
    shown = implant(STRIP, "seeg", hand={"S3": {"effect": 4.0, "against": "S4"}, "S4": paired})
    assert "Confirmed contacts: S3-S4" in Page(store(tmp_path, shown)).text
    layers = {layer.stem: layer.points for layer in map_layers(shown)}
    assert list(layers["task-1-hand"]) == ["S3", "S4"] and "S4" not in layers["undecided"]
