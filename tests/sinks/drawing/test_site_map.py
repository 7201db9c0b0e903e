"""Every channel has a mark of its own, whose form says what was found."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest

from sinks.drawing.palette import DARK
from sinks.drawing.sensor_layout import make_sensor_layout
from sinks.drawing.site_map import SiteMaps
from tests.sinks.display.made import LEFT, NAMES, POSITIONS_M, RIGHT, site, with_sites

ON_HEAD = POSITIONS_M.tolist()
SHAFTS = [f"{stem}{number}" for stem in "ABCDEFGHIJKLMNOP" for number in range(1, 17)]
GRID = [[number % 4, number // 4] for number in range(16)]


def sheet(names, types, positions_m=(), layout=()):
    padded = [[*given, *[None] * (len(names) - len(given))] for given in (positions_m, layout)]
    sensors = {"types": types, "positions_m": padded[0], "layout": padded[1]}
    return make_sensor_layout(names, sensors, DARK)


def marks(made, **style):
    """Give the corners of each mark that is drawn in this style."""
    root = ElementTree.fromstring(SiteMaps(DARK).draw(made, "move"))
    paths = [
        each.get("d") for each in root if each.get("d") and style.items() <= each.attrib.items()
    ]
    rings = [ring for path in paths for ring in path.split("M")[1:]]
    return [np.array(re.findall(r"-?[\d.]+", ring), float).reshape(-1, 2) for ring in rings]


@pytest.mark.parametrize(
    ("names", "types", "positions_m", "layout"),
    [
        (["Cz"], ["eeg"], [], []),
        (NAMES, ["eeg"] * 32, ON_HEAD[:30], []),
        (SHAFTS[:96], ["mag", "grad", "grad"] * 32, np.repeat(ON_HEAD, 3, 0).tolist(), []),
        (SHAFTS[:64], ["eeg"] * 32 + ["mag"] * 32, ON_HEAD * 2, []),
        (NAMES, ["eeg"] * 32, ON_HEAD, GRID),
        ([*SHAFTS[:31], "odd"], ["ecog"] * 16 + ["seeg"] * 16, [], GRID),
        (SHAFTS, ["seeg"] * 256, [], []),
        ([f"G{n}" for n in range(256)], ["ecog"] * 256, [], []),
        ([f"{n}x{n}" for n in range(256)], ["eeg"] * 256, [], []),
    ],
)
def test_each_channel_has_its_own_spot_on_the_page(names, types, positions_m, layout):
    made = sheet(names, types, positions_m, layout)
    assert sorted(made.spots) == list(range(len(names)))
    xy, radii = np.split(np.array(list(made.spots.values())), [2], axis=1)
    assert (xy > radii).all() and (xy + radii < [made.backdrop.width, made.backdrop.height]).all()
    distances = np.linalg.norm(xy[:, None] - xy, axis=2) + np.diag(np.full(len(xy), np.inf))
    assert (distances > radii).all()


def test_a_shaft_is_a_row_that_leaves_room_for_a_missing_contact():
    made = sheet(["LA1", "LA2", "LA4", "RB1", "RB2", "RB3", "RB4"], ["seeg"] * 7)
    x, y, _ = np.array([made.spots[index] for index in range(7)]).T
    assert x[:3].tolist() == x[[3, 4, 6]].tolist()
    assert len(set(y[:3])) == len(set(y[3:])) == 1 and y[0] < y[3]
    assert all(text in str(made.labels) for text in ("LA1-4", "RB1-4", "not by position"))


def test_a_mark_shows_side_sign_and_size():
    given = sorted([site(NAMES[LEFT], -4.0), site(NAMES[RIGHT], 2.0)], key=lambda s: s["channel"])
    left, right = sorted(marks(with_sites(*given), fill=DARK.confirmed), key=lambda m: m[0, 0])
    assert left[0, 1] > left[1, 1] and right[0, 1] < right[1, 1]  # the tips; y runs downward
    assert np.ptp(right[:, 0]) / np.ptp(left[:, 0]) == pytest.approx(0.7, abs=0.01)


def test_standings_differ_in_form_and_an_artifact_does_not_set_the_scale():
    alone = marks(with_sites(site("E1")), fill=DARK.confirmed)
    made = with_sites(
        site("E1"), site("E2", expected=False), site("E3", 30.0, artifact="muscle"), site("E4")
    )
    made["health"]["bad_channels"] = ["E4"]
    np.testing.assert_array_equal(marks(made, fill=DARK.confirmed), alone)
    assert [len(m) for m in marks(made, fill=DARK.artifact)] == [4]
    assert [len(m) for m in marks(made, fill="none", stroke=DARK.unexpected)] == [3]
    assert [len(m) for m in marks(made, stroke=DARK.alarm)] == [2, 2]
    assert len(marks(made, fill="none", stroke=DARK.muted)) == 28


@pytest.mark.parametrize("place", [None, "E9"])
def test_only_the_place_has_a_ring(place):
    maps, made = SiteMaps(DARK), with_sites(site("E1"), place=place)
    rings = ElementTree.fromstring(maps.draw(made, "move")).findall("{*}circle")
    centres = [(float(ring.get("cx")), float(ring.get("cy"))) for ring in rings]
    assert centres == [pytest.approx(maps.layout(made).spots[9][:2], abs=0.01)] * bool(place)
