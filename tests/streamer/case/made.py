"""Cases of made-up sessions."""

import csv
import re
import shutil

from sinks.session_folder.implant_photo import open_picture
from streamer.case.folder import write_case
from tests.sinks.chart.made import SILENCE, draw_picture, implant, with_chart
from tests.sinks.report.test_report import store

SILENT = {"confirmed": False, "confirmed_at_s": None, "effect": 0.1, "status": "silent"}


def mapped(names, bad=(), state="ended", unknown=(), **tasks):
    """A session in which every contact is silent that neither responds nor is `unknown`."""
    quiet = {name: SILENT for name in names if name not in unknown}
    made = implant(names, state=state, bad=bad, **{x: quiet | own for x, own in tasks.items()})
    for name, ranking in made["rankings"].items():
        ranking |= {"silence": SILENCE, "foci": [ranking["place"]] * bool(tasks[name])}
    return made


def add_run(case, name, summary, pixels=None, log=(), turned=False):
    """With `pixels`, the run has the picture, which is another file if it is `turned`."""
    (folder := case / name).mkdir(parents=True)
    photo = None
    if pixels is not None:
        if not (drawn := case.parent / f"picture-{turned}.jpg").exists():
            draw_picture(drawn, turned)
        photo = open_picture(shutil.copyfile(drawn, folder / "chart-picture.jpg"), 64).photo
    return store(folder, with_chart(summary, photo, pixels or {}, log) if photo or log else summary)


def shifted(pixels, down):
    return {name: [row + down, column] for name, (row, column) in pixels.items()}


def say(case, text):
    (case / "case.toml").write_text(text, "utf-8")


def sheets(case):
    """Give the markup of each placement's page."""
    html = write_case(case).read_text("utf-8").partition("<h2>")[0]
    return html.split('<section class="handoff">')[1:]


def words(markup):
    return re.sub(r"<[^>]*>", "", markup).replace("&#x27;", "'")


def sites(case):
    """Give the rows of the case's table by placement, target and channel."""
    lines = (case / "sites.tsv").read_text("utf-8").splitlines()
    rows = list(csv.DictReader(lines, delimiter="\t"))
    found = {(int(row["placement"]), row["target"], row["channel"]): row for row in rows}
    assert len(found) == len(rows)
    return found
