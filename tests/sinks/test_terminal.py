import io
import re

import pytest
from rich.console import Console

from sinks.terminal import Terminal
from tests.sinks.display.made import NAMES, site, with_sites


def printed(*snapshots):
    text = io.StringIO()
    terminal = Terminal("title", console=Console(file=text, width=80, force_terminal=False))
    for snapshot in snapshots:
        terminal.publish(snapshot)
    terminal.close()
    return [" ".join(line.split()) for line in text.getvalue().splitlines()]


def test_a_line_comes_with_each_new_headline_and_not_with_each_event():
    counting, both = with_sites(time_s=2.0), (site("E1"), site("E2"))
    counting["rankings"]["move"]["total_events"] += 1
    lines = printed(
        with_sites(time_s=1.0),
        counting,
        with_sites(both[0], time_s=3.0),
        with_sites(*both, time_s=4.0),
        with_sites(*both, time_s=5.0, place="E1"),
        with_sites(*both, time_s=6.0, place="E2"),
    )
    assert [line for line in lines if "|" in line] == [
        "0:01 | move: Collecting: 14 events",
        "0:03 | move: Response, place not yet clear",
        "0:05 | move: Confirmed at E1",
        "0:06 | move: Confirmed at E2",
    ]


def test_the_place_leads_the_sites_and_the_doubtful_are_marked():
    given = site("E1", 9.0, artifact="ocular"), site("E2", 5.0, expected=False), site("[b]", -4.0)
    made = with_sites(*given, site("E4"), place="E4", names=["[b]", *NAMES[1:]])
    assert printed(made)[-4:] == [
        "E4 −3.0 dB at 14-30 Hz 5.0 Confirmed 0:12",
        "[b] −4.0 dB at 14-30 Hz 5.0 Confirmed 0:12",
        "E2 +5.0 dB at 14-30 Hz 5.0 Unexpected",
        "E1 +9.0 dB at 14-30 Hz 5.0 Doubtful: ocular",
    ]


@pytest.mark.parametrize("size", [(80, 24), (80, 40), (130, 24)])
def test_every_headline_fits_a_small_terminal(size):
    console = Console(file=io.StringIO(), width=size[0], height=size[1], force_terminal=False)
    terminal = Terminal("title", 60.0, console)
    terminal.publish(with_sites(*map(site, NAMES), place="E1", targets=("a", "b", "c")))
    lines = ["".join(part.text for part in line) for line in console.render_lines(terminal._view())]
    assert len(lines) <= size[1]
    assert re.findall(r"(\w): Confirmed at E1", "".join(lines)) == ["a", "b", "c"]
