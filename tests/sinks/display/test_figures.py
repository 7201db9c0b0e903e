"""Layout, interpolation and the evidence curves, without Qt."""

from xml.etree import ElementTree

import numpy as np
import pytest

from sinks.display.snapshot_mailbox import Mailbox
from sinks.drawing.dipole_views import draw_location
from sinks.drawing.evidence_curves import EvidenceCurves, EvidenceSample
from sinks.drawing.head_interpolation import Field
from sinks.drawing.network import draw_network
from sinks.drawing.palette import DARK
from sinks.drawing.sensor_projection import lay_out
from sinks.drawing.topographies import Maps
from tests.sinks.display.made import LEFT, NAMES, POSITIONS_M, blob, located, snapshot


def shapes(svg, name):
    return list(ElementTree.fromstring(svg).iterfind(f"{{*}}{name}"))


def implanted(positions_m):
    count = len(positions_m)
    return {"types": ["ecog"] * count, "positions_m": positions_m, "layout": [None] * count}


def test_a_head_has_the_nose_up():
    xy = lay_out(snapshot()["detail"]["sensors"], 0).xy
    assert all(np.corrcoef(xy[:, axis], POSITIONS_M[:, axis])[0, 1] > 0.95 for axis in (0, 1))


@pytest.mark.parametrize("side", [-1, 1])
def test_a_grid_is_seen_from_outside(side):
    positions_m = [[side * 0.06, 0.01 * y, 0.05 + 0.01 * z] for y in range(4) for z in range(3)]
    xy = lay_out(implanted(positions_m), 0).xy
    forward, upward = xy[3] - xy[0], xy[1] - xy[0]
    np.testing.assert_allclose([forward, upward], [[side * 0.5, 0], [0, 0.5]], atol=1e-6)


def test_contacts_that_would_cover_each_other_get_no_grid():
    cube_m = np.indices((5, 4, 3)).reshape(3, -1).T * 0.01
    assert lay_out(implanted(cube_m.tolist()), 0) is None


def test_a_layout_from_the_settings_wins_and_marks_bad_channels():
    made = snapshot()
    made["detail"]["sensors"]["layout"] = [[n % 8, n // 8] for n in range(32)]
    made["health"]["bad_channels"] = ["E31"]
    svg = Maps(DARK).combined(made, np.eye(32)[1])
    at = {t.text: (float(t.get("x")), float(t.get("y"))) for t in shapes(svg, "text")}
    assert at["E0"][0] < at["E1"][0] and at["E1"][1] < at["E9"][1]
    assert "E31" not in at and DARK.alarm in svg
    [peak] = [c for c in shapes(svg, "circle") if c.get("fill") == DARK.strength[-1]]
    assert float(peak.get("cx")) == at["E1"][0]


def test_long_contact_names_keep_what_tells_them_apart():
    made = snapshot(names=[f"ECOG_LEFT_{n}_SMC" for n in range(32)])
    made["detail"]["sensors"]["layout"] = [[n % 8, n // 8] for n in range(32)]
    texts = shapes(Maps(DARK).combined(made, blob(0)), "text")
    assert [text.text for text in texts[:32]] == [str(n) for n in range(32)]


def test_a_peak_without_a_position_gives_bars_in_place_of_a_misleading_head():
    made = snapshot()
    made["detail"]["sensors"]["positions_m"][LEFT] = None
    svg = Maps(DARK).topography(made, blob(LEFT))
    assert not shapes(svg, "circle")
    assert NAMES[LEFT] in [text.text for text in shapes(svg, "text")]


def test_few_sensors_are_not_interpolated():
    made = snapshot()
    made["health"]["bad_channels"] = NAMES[4:]
    svg = Maps(DARK).topography(made, blob(0))
    assert {path.get("fill") for path in shapes(svg, "path")} == {"none"}


def test_a_slope_is_not_carried_on_beyond_the_sensors():
    xy = np.indices((5, 5)).reshape(2, -1).T * 0.2 - 0.4
    values = xy[:, 0].copy()
    values[0] = 1.0  # a peak on the far side, so that no clipping hides the slope
    [outlines] = Field(xy, 0.2).above(values, np.array([0.46]))
    assert np.vstack(outlines)[:, 0].max() < 0


def test_the_three_views_put_a_left_upper_source_left_and_up():
    made = located(snapshot())
    circles = shapes(draw_location(made, made["components"][0], DARK), "circle")
    heads, marks = (
        np.array(
            [[float(c.get("cx")), float(c.get("cy"))] for c in circles if c.get("stroke") == k]
        )
        for k in (DARK.muted, DARK.text)
    )
    offsets_mm = (marks - heads) * [1, -1] * 90 / 58
    np.testing.assert_allclose(offsets_mm, [[-40, 8], [-40, 48], [8, 48]], atol=0.1)


def test_an_arrow_points_at_its_sink():
    svg = draw_network(located(snapshot()), Maps(DARK), DARK)
    x = {text.text: float(text.get("x")) for text in shapes(svg, "text")}
    [head] = [path for path in shapes(svg, "path") if path.get("fill") == DARK.text]
    tip = float(head.get("d")[1:].split(",")[0])
    assert abs(tip - x["3"]) < abs(tip - x["7"])
    assert "404" not in x


def test_long_curves_are_bounded_and_keep_their_peak():
    curves = EvidenceCurves()
    for second in range(15_000):
        value = 9.0 if second == 777 else float(np.sin(second))
        curves.add(EvidenceSample(float(second), 0.0, frozenset([1]), {"move": {1: value}}))
    times_s, values = curves.curve("move", 1)
    assert len(values) <= 400
    assert (times_s[0], times_s[np.argmax(values)], times_s[-1]) == (0, 777, 14_999)


def test_an_unread_mailbox_is_bounded_and_keeps_the_newest():
    mailbox = Mailbox()
    for second in range(5000):
        mailbox.put({"time_s": second}, [EvidenceSample(second, 0.0, frozenset(), {})])
    newest, samples = mailbox.take()
    assert len(samples) <= 1024
    assert (samples[0].time_s, samples[-1].time_s, newest["time_s"]) == (0, 4999, 4999)
