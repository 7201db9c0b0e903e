"""The map of all tasks, the sulcus and the hand-off page, as figures and words."""

import json
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from processors.errors import InputError
from processors.snapshot_trim_and_upgrade import brief
from sinks.display.snapshot_validation import validate
from sinks.drawing import implant_tasks, verdict_words
from sinks.drawing.palette import DARK, TASKS
from sinks.drawing.stimulation_agreement import compare
from sinks.drawing.sulcus_waveforms import draw_sulcus
from sinks.drawing.task_map import TaskMaps, contacts_of
from sinks.report import write_report
from sinks.session_folder.implant_photo import open_picture
from tests.sinks.chart import made
from tests.sinks.chart.made import GRID, STRIP, with_chart, with_evoked
from tests.sinks.display.made import HOSTILE, snapshot
from tests.sinks.report.test_report import Page, store

N20_UV = dict(zip(STRIP, [3, 9, 22, 35, -42, -28, -14, -6], strict=True))
ROWS = [GRID[at : at + 8] for at in range(0, 64, 8)]


def texts(svg):
    return [each.text for each in ElementTree.fromstring(str(svg)).findall(".//{*}text")]


def strip(**evoked):
    return with_evoked(made.implant(STRIP, median={"S5": 4.0}), "median", [STRIP], N20_UV, **evoked)


@pytest.mark.parametrize(
    ("names", "kind", "expected"),
    [
        (GRID, "ecog", True),
        (GRID + STRIP, "eeg", True),
        ([f"EEG {n:03}" for n in range(32)], "eeg", False),
        ([f"{bank}{n}" for bank in "AB" for n in range(1, 33)], "eeg", False),
        ([f"MEG{n}" for n in range(32)], "mag", False),
    ],
)
def test_only_an_implant_leads_with_the_map(names, kind, expected):
    assert implant_tasks.is_implant(made.implant(names, kind, hand={})) == expected
    assert not implant_tasks.is_implant(snapshot() | {"rankings": {}})


def test_only_a_tasks_response_gets_its_colour():
    odd = {"G2": {"effect": 30.0, "artifact": "muscle"}, "G3": {"effect": -9.0, "expected": False}}
    shown = made.implant(bad=["G4"], hand={"G1": 6.0, "G4": 9.0}, head={"G1": 3.0}, foot=odd)
    shown["rankings"]["a vs b"] = shown["rankings"]["hand"] | {"contrast": ["hand", "foot"]}
    found = contacts_of(shown)
    assert [(task.letter, share) for task, share in found[0].shares] == [("H", 1.0), ("E", 0.5)]
    assert [(c.standing, c.shares) for c in found[1:5]] == [
        (standing, []) for standing in ("doubtful", "unexpected", "bad", "open")
    ]
    maps = TaskMaps(DARK)
    svg = maps.draw(shown, layout := maps.layout(shown, 1.3))
    assert [str(svg).count(colour) for colour in TASKS[:4]] == [1, 1, 0, 0]
    assert "G: rows of 8 are a guess" in texts(svg)
    assert layout.spots[8][0] == layout.spots[0][0] < layout.spots[7][0]


@pytest.mark.parametrize(
    "names",
    [
        [f"{shaft}{n}" for shaft in "ABCDEFGHIJKLMNOP" for n in range(1, 17)],
        [*GRID[2:], *STRIP, "odd", HOSTILE],
        ["one", "two"],
    ],
)
@pytest.mark.parametrize("n_placed", [0, 1, 2])
def test_every_contact_has_a_spot_of_its_own_on_the_page(names, n_placed):
    pixels = {name: [50.0, 50.0 * n] for n, name in enumerate(names[:n_placed])}
    shown = with_chart(made.implant(names, hand={names[0]: 1.0}), None, pixels, [(names[0], "x")])
    layout = (maps := TaskMaps(DARK)).layout(shown, 1.5)
    x, y, room = np.array([layout.spots[at] for at in range(len(names))]).T
    assert ((x > 0) & (x < layout.width) & (y > 0) & (y < layout.height)).all()
    assert (np.hypot(x[:, None] - x, y[:, None] - y) < 0.96 * room).sum() == len(names)
    assert "H" in texts(maps.draw(shown, layout))


def test_a_long_list_keeps_count_of_every_contact():
    names = [*GRID[:20], "G22", "G23", "odd", *STRIP]
    assert implant_tasks.listed(names, 60) == "G1 to G20, G22, G23, odd, S1 to S8"
    assert implant_tasks.listed(names, 30) == "G1 to G20, G22, G23 and 9 more"


def test_the_reversal_leads_the_headline():
    verdict = verdict_words.verdict(reversing := strip(between=[["S4", "S5"]]), "median")
    assert verdict.headline == "N20 reverses between S4 and S5"
    assert verdict.detail.startswith("S5 behind the sulcus; S4 in front · at 21 ms")
    short = verdict_words.verdict(brief(reversing), "median")
    assert short.headline == verdict.headline and "behind" not in short.detail
    assert (
        verdict_words.verdict(strip(near=["S4"]), "median").headline == "N20 changes sign near S4"
    )
    assert verdict_words.verdict(strip(), "median").headline == "No N20 reversal yet"
    final = verdict_words.verdict(strip(), "median", final=True)
    assert final.headline == "No N20 reversal" and "confirmed at S5" in final.detail


def test_the_averages_are_in_microvolts_in_order_and_the_sides_are_named():
    svg = draw_sulcus(strip(between=[["S4", "S5"]]), "median", DARK, 400, 400).svg
    root = ElementTree.fromstring(str(svg))
    y = {each.text: float(each.get("y")) for each in root.findall(".//{*}text")}
    assert sorted(STRIP, key=y.get) == STRIP
    assert y["S4"] < y["in front"] < y["behind"] < y["S5"]
    assert any(re.fullmatch("−4[01] µV", text) and abs(y[text] - y["S5"]) < 3 for text in y)
    assert "behind" not in texts(draw_sulcus(strip(), "median", DARK, 400, 400).svg)


@pytest.mark.parametrize(
    ("pair", "line"), [(["G20", "G21"], ROWS[2]), (["G20", "G28"], GRID[3::8])]
)
def test_of_a_grid_the_row_or_column_with_the_reversal_is_shown(pair, line):
    n20_uv = {pair[0]: -20, pair[1]: 20, "G64": 90}
    shown = with_evoked(made.implant(bad=[line[0]], median={}), "median", ROWS, n20_uv, [pair])
    written = texts(draw_sulcus(shown, "median", DARK, 900, 400).svg)
    assert [text for text in written if text in GRID] == line and "bad" in written


def test_neighbours_follow_the_rows_on_the_picture_rather_than_a_guess():
    shown = made.implant(GRID[:32], hand={"G6": 3.0})
    log = [("G2", "", made.HAND), ("G6", "none")]
    [guessed, _], grids = compare(with_chart(shown, log=log))
    pixels = {name: [30.0 * (n // 4), 30.0 * (n % 4)] for n, name in enumerate(GRID[:32])}
    [placed, _], none = compare(with_chart(shown, None, pixels, log))
    assert (guessed.by_neighbour.found, grids) == (0, ["G (rows of 8)"])
    assert (placed.by_neighbour.found, none) == (1, [])


def test_each_finding_has_a_number_on_the_map_and_a_row_on_the_first_page(tmp_path):
    photo = open_picture(made.draw_picture(tmp_path / "chart-picture.jpg"), 64).photo
    log = [
        ("G1 G2", "speech arrest", {"kind": "language", "current_ma": 4.0}),
        *(("G3 G4", "", {"kind": "none", "current_ma": each}) for each in (8.0, 2.0)),
        ("G9 G10", "hand ok"),
        ("", "thumb", {"kind": "motor", "afterdischarge": True, "pixel": [20.0, 1180.0]}),
        ("G5 G6", "anomia", {"kind": "language", "moved": True}),
    ]
    shown = with_chart(made.implant(hand={}), photo, made.true_pixels(), log)
    validate(shown)
    written = texts((maps := TaskMaps(DARK)).draw(shown, maps.layout(shown, 1.0)))
    assert {"1L", "2?", "3M AD", "8mA"} <= set(written) and not {"2mA", "4L"} & set(written)
    first = Page(store(tmp_path, shown)).text.partition("Limits.")[0]
    for row in (
        "1L G1-G2 · language, 4 mA: speech arrest",
        "2? G9-G10 · unclassified: hand ok",
        "3M AD probe · motor, afterdischarge: thumb",
        "4L where G5-G6 lay then, not on this map",
        "No effect at 8 mA: G3-G4",
    ):
        assert row in first
    assert "ensitivity" not in first


def test_no_flag_covers_another():
    log = [(site, "", {"kind": "motor"}) for site in ("G1 G2", "G2", "G1")]
    shown = with_chart(made.implant(hand={}), log=log)
    root = ElementTree.fromstring(str((maps := TaskMaps(DARK)).draw(shown, maps.layout(shown, 1))))
    flags = [x for x in root.findall(".//{*}rect") if x.get("fill") == DARK.text]
    boxes = np.array([[float(x.get(key)) for key in ("x", "y", "width", "height")] for x in flags])
    assert (abs(boxes[:, None, :2] - boxes[:, :2]) < boxes[:, 2:]).all(axis=2).sum() == len(log)


def test_the_chart_is_only_in_full_snapshots_and_is_checked_by_a_viewer():
    shown = with_chart(strip(between=[["S4", "S5"]]), None, {"S1": [1.0, 2.0]}, [("S1 S2", "x")])
    validate(shown)
    assert "chart" not in brief(shown)
    shown["chart"]["pixels"]["S1"].pop()
    with pytest.raises(InputError, match="malformed"):
        validate(shown)


@pytest.mark.parametrize("mode", ["I;16", "RGBA", "CMYK", "P"])
def test_a_picture_of_any_depth_keeps_its_greys(tmp_path, mode):
    image = Image.linear_gradient("L")
    deep = Image.fromarray(257 * np.asarray(image, dtype=np.uint16))
    (deep if mode == "I;16" else image.convert(mode)).save(tmp_path / "a.tif")
    assert open_picture(tmp_path / "a.tif", 256).image.getpixel((9, 100)) == (100, 100, 100)


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    """The folder of 6 tasks on 128 contacts, with all that a first page can hold."""
    folder = tmp_path_factory.mktemp("crowded")
    photo = open_picture(made.draw_picture(folder / "chart-picture.jpg"), 64).photo
    names = GRID + [f"TEMPORAL_{shaft}{n}" for shaft in "ABCDEFGH" for n in range(1, 9)]
    targets = ["hand", HOSTILE, *(f"a task with a long name, number {n}" for n in range(4))]
    tasks = {name: dict.fromkeys(names[n % 2 :: 2], 3.0) for n, name in enumerate(targets)}
    shown = made.implant(names, bad=names[5::7], **tasks)
    shown["health"]["warnings"] = [HOSTILE * 20] * 3
    shown["health"]["trains"] = [{"start_s": 5.0, "stop_s": 7.0, "contacts": names[:2]}]
    for found in shown["rankings"].values():
        found["hidden"], found["pace_s"] = names[64:], 4.0
        found["answers"] = {"channel": HOSTILE, "n_cues": 21, "n_done": 14, "delay_s": 0.5}
        for site in found["sites"][64:70]:
            site |= {"artifact": "muscle"} | ({"status": "doubtful"} if site["confirmed"] else {})
        found["silence"] = made.SILENCE | {"n_contacts": 128}
        for site in found["sites"][70::3]:
            site |= {} if site["confirmed"] else {"status": "untested", "reason": "noisy"}
    with_evoked(shown, "hand", ROWS, {"G20": -20, "G21": 20}, [["G20", "G21"]])
    log = [
        ("G1 G2", "", made.HAND),
        ("G3 G4", "none"),
        ("G9 G10", HOSTILE, {"kind": "other", "task": HOSTILE}),
    ]
    return store(folder, with_chart(shown, photo, made.true_pixels(), log))


def test_the_report_embeds_the_picture_and_scores_the_log(crowded):
    page = Page(crowded)
    html = (crowded / "report.html").read_text("utf-8")
    assert re.findall(r'(?:href|src)="([^,]*)', html) == ["data:image/jpeg;base64"]
    assert not {"script", "img"} & set(page.tags) and "onerror" not in page.attributes
    assert "hand50% (1/2)50% (2/4)100% (2/2)100% (4/4)" in page.text


def test_the_hand_off_says_where_an_artifact_hid_the_cortex_and_what_was_done(crowded):
    text = Page(crowded).text
    assert "An artifact hid the cortex at TEMPORAL_A1" in text and "3 doubtful, muscle" in text
    assert (
        "Fixed pace" in text and "14 of 21 cues done" in text and "1 train of stimulation" in text
    )


def test_the_report_says_when_the_picture_is_not_the_one_that_was_used(crowded, tmp_path):
    Image.new("RGB", made.SIZE_PX).save(tmp_path / "chart-picture.jpg")
    page = Page(store(tmp_path, json.loads((crowded / "summary.json").read_text())))
    assert "image" not in page.tags and "The picture is missing" in page.text


needs_a_browser = pytest.mark.skipif(
    not (shutil.which("chromium") and shutil.which("pdftotext")), reason="needs a browser"
)


def printed(html, folder):
    """Give the text of each page, on the shorter of the two usual sheets."""
    (folder / "a.html").write_text(html.replace("@page {", "@page { size: Letter;"), "utf-8")
    quiet = ["--no-sandbox", "--disable-background-networking", "--no-pdf-header-footer"]
    command = ["chromium", "--headless", *quiet, "--user-data-dir=p", "--print-to-pdf=a.pdf"]
    subprocess.run([*command, "a.html"], cwd=folder, check=True, capture_output=True, timeout=120)
    text = subprocess.check_output(["pdftotext", "a.pdf", "-"], cwd=folder, text=True)
    return [" ".join(page.split()) for page in text.split("\f")]


@needs_a_browser
def test_the_hand_off_fits_the_shorter_sheet(crowded, tmp_path):
    html = write_report(crowded).read_text("utf-8")
    start = html.index("<h2>Stimulation")  # the rest takes long to print
    first, second = printed(html[:start], tmp_path)[:2]
    for part in ("Confirmed contacts", "Central sulcus", "Data quality", "clinical judgement."):
        assert part in first
    assert second.startswith("This session did not end")
