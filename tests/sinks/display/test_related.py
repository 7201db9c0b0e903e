"""The event-related figure of whatever is clicked, in the window and in the report."""

import json
import re

import pytest
from PySide6.QtCore import QPointF, Qt

from processors.errors import InputError
from sinks.display.snapshot_validation import validate
from sinks.drawing.event_related import NO_TEST
from sinks.drawing.palette import DARK
from sinks.drawing.site_map import SiteMaps
from tests.sinks.display.made import HOSTILE, site, with_sites
from tests.sinks.report.test_report import Page, store
from tests.streamer.engine.made import Made

CLICK = Qt.MouseButton.LeftButton


@pytest.fixture(scope="module")
def early():
    """Two trials with a great rise at c2, which are too few to confirm it."""
    made = Made("mag", 4, duration_s=11)
    made.labels[:] = HOSTILE
    made.data[:, 2] += 8 * made.during(0, 1.5) * made.noise((70, 170))
    last = made.snapshots("motor-ecog")[-1]
    assert not any(site["confirmed"] for site in last["rankings"][HOSTILE]["sites"])
    return last


def warm_share(screen):
    red, _, blue = screen.pixels(screen.window.views.related.figure).T
    return (red > blue + 60).mean()


def click_site(screen, snapshot, index):
    panel = screen.board.sites
    origin, unit = (panel.map.in_figure(QPointF(at, at)) for at in (0, 1))
    x, y, _ = SiteMaps(DARK).layout(snapshot).spots[index]
    at = (QPointF(x, y) - origin) / (unit - origin).x()
    screen.qtbot.mouseClick(panel, CLICK, pos=panel.map.mapToParent(at.toPoint()))
    screen.wait(0)


def test_a_click_on_a_site_or_a_component_shows_its_figure(screen, early):
    panel = screen.window.views.related
    screen.show(early)
    assert panel.isHidden()
    click_site(screen, early, 2)
    assert panel.name.text.startswith("Site c2") and panel.standing.text.startswith("Not confirmed")
    assert NO_TEST in panel.caption.text
    rise = warm_share(screen)
    click_site(screen, early, 0)
    assert panel.name.text.startswith("Site c0") and warm_share(screen) < rise / 2
    screen.qtbot.mouseClick(card := screen.board.cards[0], CLICK)
    assert panel.name.text.startswith(f"Component #{card.id}") and panel.figure.svg
    screen.press(Qt.Key.Key_Escape)
    assert panel.isHidden() and screen.board.spectrum.isVisible() and not screen.failures


def test_the_key_opens_the_place_and_says_when_there_is_no_trial(screen):
    screen.show(with_sites(site("E5"), place="E5"))
    screen.press("T")
    panel = screen.window.views.related
    assert panel.name.text == "Site E5 · move" and "No event has been" in panel.figure.absent
    screen.press("T")
    assert panel.isHidden()


def test_the_report_links_to_a_figure_for_every_site_and_component(tmp_path, early):
    page = Page(store(tmp_path, early, [early]))
    html = (tmp_path / "report.html").read_text(encoding="utf-8")
    anchors = set(re.findall(r'href="#([^"]+)"', html))
    assert anchors == set(re.findall(r' id="([^"]+)"', html))
    assert len(anchors) == 4 + len(early["rankings"][HOSTILE]["entries"])
    assert html.count('<article class="open"') == 1 and "<img" not in html
    assert page.text.count(NO_TEST) == len(anchors)


@pytest.mark.parametrize(
    "damage",
    [
        lambda related: related["ids"].append(99),
        lambda related: related["edges_hz"].pop(),
        lambda related: related["power_db"].update(base64="AAAA"),
        lambda related: related["waveforms"].update(shape=[]),
    ],
)
def test_means_from_the_network_must_be_whole(early, damage):
    validate(received := json.loads(json.dumps(early)))
    damage(received["detail"]["related"][HOSTILE])
    with pytest.raises(InputError, match="event-related"):
        validate(received)
