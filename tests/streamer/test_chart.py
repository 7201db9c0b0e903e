"""The chart's tables, its files in the session folder, and the commands that fill it."""

import json
import shutil
import sys
import threading
from collections import defaultdict, deque

import pytest
from PIL import Image
from typer.testing import CliRunner

from processors.errors import InputError
from processors.stimulation_findings import outcome_of
from sim_sources.simulation import make_scene
from sinks.display import DisplaySink
from sinks.session_folder.xdf_writer import XdfWriter
from streamer.chart.annotation_store import PIXELS, STIMULATION, AnnotationStore
from streamer.chart.file_loading import load_with_sidecar, with_pixel_montage
from streamer.command_options import SessionOptions
from streamer.commands.app import app
from streamer.commands.replay import replay
from streamer.engine.notices import Notices
from streamer.runtime.session_outputs import Outputs
from streamer.session import feed
from tests.support import arrays, history, info_xml, start, summary

NAMES = ["G1", "G2", "G3", "=1", "007", "n/a", "#4", "'5"]


class Kept(AnnotationStore):
    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        self.notices = Notices()
        super().__init__(folder, NAMES, ["EMG"], self.notices)

    @property
    def said(self):
        return " ".join(self.notices.warnings)


@pytest.fixture
def store(tmp_path):
    return Kept(tmp_path / "session")


def write(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def picture(path, colour="red"):
    Image.new("RGB", (200, 100), colour).save(path)
    return path


@pytest.mark.parametrize(
    ("name", "text", "point", "said"),
    [
        ("sub-1_space-Pixels_electrodes.tsv", "name\tx\ty\tz\nG1\t10\t20\tn/a", [10, 20], ""),
        ("a.csv", "Column;Row;Contact\n20,5;10;g01", [10, 20.5], ""),
        ("a.csv", "name,x,y\nG1,20,10", [10, 20], "assumed that x runs across"),
        ("a.tsv", "name\tx\ty\tz\nG1\t10\t20\tn/a", [10, 20], "assumed that x runs down"),
        ("a_space-Pixels_electrodes.tsv", "name\tx\ty\nG1\t150\t20", [20, 150], "fits the picture"),
        ("a.csv", "name,row,column\nG1,1,2\nH9,3,4\nG2,n/a,n/a", [1, 2], "left out: 'H9'"),
        ("a.csv", "name,row,column\nG1,1,2\nG2,3,far", [1, 2], "line 3"),
        ("a.csv", "name,row,column\nG1,1,2\nG2,3,4\nG2,5,6", [1, 2], "two places for 'G2'"),
        ("a.csv", "name,row,column\nG1,1,2\nG2,101,4\nG3,inf,1", [1, 2], "'G2', 'G3' outside"),
    ],
)
def test_a_table_of_pixels(store, tmp_path, name, text, point, said):
    store.load(picture(tmp_path / "a.png"), write(tmp_path / name, text))
    assert store.pixels == {"G1": point}
    assert said in store.said and bool(said) == bool(store.said)


def test_a_table_of_findings_keeps_its_sound_rows(store, tmp_path):
    rows = ["G1-G2,hand,yes", "G2-G3,hand,None", "G3-H9,,x", "G1-G3,,", "G1,,a,b", "G3 EMG,,x"]
    store.load(stimulation=write(tmp_path / "a.csv", "\n".join(["Pair,Task,Result", *rows])))
    assert [(*entry["contacts"], entry["finding"]) for entry in store.log] == [
        ("G1", "G2", "yes"),
        ("G2", "G3", "None"),
        ("G3", "EMG", "x"),
    ]
    assert all(part in store.said for part in ("'G3-H9'", "(line 5)", "(line 6)"))
    store.load(stimulation=write(tmp_path / "a.csv", "anode,cathode,finding\nG2,G1,none"))
    assert [entry["finding"] for entry in store.log] == ["None", "x", "none"]
    assert (
        "replaces the findings 'G1-G2: unclassified: yes (hand)'" in store.said
        and "H9" not in store.said
    )


@pytest.mark.parametrize("column", ["positive", "Outcome"])
def test_a_stated_finding_outranks_its_words_and_is_kept(store, tmp_path, column):
    rows = ["G1-G2,no speech,yes", "G2-G3,ei mitään,no", "G1-G3,,no", "G1,none,"]
    store.load(stimulation=write(tmp_path / "a.csv", "\n".join([f"pair,finding,{column}", *rows])))
    assert [*map(outcome_of, store.log)] == ["positive", *["negative"] * 3] and not store.said
    (again := Kept(tmp_path / "again")).take_over(tmp_path / "session")
    assert again.log == store.log


def test_a_train_s_time_is_kept_beside_entries_without_one(store, tmp_path):
    store.edit({"log": {"contacts": ["G1", "G2"], "finding": "hand", "time_s": 75.25}})
    store.edit({"log": {"contacts": ["G3"], "finding": "none"}})
    (again := Kept(tmp_path / "again")).take_over(tmp_path / "session")
    assert [entry.get("time_s") for entry in again.log] == [75.25, None] and not again.said


def test_a_plain_table_is_unclassified_and_says_what_to_add(store, tmp_path):
    rows = ["pair,finding", "G1-G2,hand twitch", "G2-G3,No effect", "G1-G3,unremarkable"]
    store.load(stimulation=write(tmp_path / "a.csv", "\n".join(rows)))
    assert [*map(outcome_of, store.log)] == ["unclear", "negative", "unclear"]
    assert "(line 2, 4). Add a column 'kind'" in store.said


def test_a_table_states_kinds_and_no_odd_cell_costs_a_row(store, tmp_path):
    rows = ["Pair;Kind;Current (mA);AD;Finding;row_px;column_px", "G1-G2;Language;4,5;no;anomia"]
    rows += [";No effect;8 mA;;;10;20,5", "G2-G3;seizure;high;3 s;none"]
    store.load(stimulation=write(tmp_path / "a.csv", "\n".join(rows)))
    stated = {"kind": "language", "current_ma": 4.5, "afterdischarge": False}
    assert store.log == [
        {"contacts": ["G1", "G2"], "finding": "anomia", **stated},
        {"contacts": [], "finding": "", "kind": "none", "current_ma": 8, "pixel": [10, 20.5]},
        {"contacts": ["G2", "G3"], "finding": "seizure: none", "afterdischarge": True},
    ]
    assert all(f"unknown {x}" in store.said for x in ("kind", "current", "answer on after"))
    (again := Kept(tmp_path / "again")).take_over(tmp_path / "session")
    assert again.log == store.log and not again.said


def test_a_finding_stays_at_its_spot_when_its_contacts_are_placed_elsewhere(store, tmp_path):
    def place(row):
        store.edit({"place": {"G1": [row, 20.0], "G2": [row, 40.0]}})

    entry = {"contacts": ["G1", "G2"], "finding": "speech arrest", "kind": "language"}
    store.load(picture(tmp_path / "a.png"))
    store.edit({"log": entry})
    for row in (10.0, 15.0):  # placed, and then corrected a little
        place(row)
    assert store.log == [entry] and not store.said
    place(60.0)
    left = entry | {"pixel": [15, 30], "moved": True}
    store.load(stimulation=write(tmp_path / "a.csv", "pair,finding\nG1-G2,none"))
    (again := Kept(tmp_path / "again")).take_over(tmp_path / "session")
    assert again.log == store.log == [left, {"contacts": ["G1", "G2"], "finding": "none"}]
    place(15.0)
    assert store.log[0] == entry and store.log[1]["pixel"] == [60, 30]


def test_no_finding_is_drawn_on_another_picture_until_its_table_is_loaded(store, tmp_path):
    entry = {"contacts": ["G1"], "finding": "", "kind": "motor"}
    probe = {"contacts": [], "finding": "", "kind": "language"}
    store.load(picture(tmp_path / "a.png"))
    for edit in ({"place": {"G1": [1.0, 2.0]}}, {"log": entry}, {"log": probe | {"pixel": [5, 6]}}):
        store.edit(edit)
    store.edit({"picture": str(picture(tmp_path / "b.png", "blue"))})
    (again := Kept(tmp_path / "again")).take_over(tmp_path / "session")
    assert again.log == store.log == [entry | {"moved": True}, probe]
    assert "load chart-stimulation-old-1.tsv" in store.said
    store.edit({"stimulation": str(tmp_path / "session" / "chart-stimulation-old-1.tsv")})
    assert store.log == [entry, probe]


def test_labels_stay_text_in_the_folder_and_come_back_whole(store, tmp_path):
    store.edit({"place": {name: [1.5, float(n)] for n, name in enumerate(NAMES)}})
    for name, finding in zip(
        NAMES, ["=cmd()", "a;=b", '"x', "n/a", "-", "1-2", "+", "'"], strict=True
    ):
        store.edit({"log": {"contacts": [name, "EMG"], "finding": finding}})
    for table in (PIXELS, STIMULATION):
        cells = (tmp_path / "session" / table).read_text().replace(";", "\t").split()
        assert not any(cell.startswith(("=", "+", "-", "007")) for cell in cells)
    (again := Kept(tmp_path / "again")).take_over(tmp_path / "session")
    assert (again.pixels, again.log, again.said) == (store.pixels, store.log, "")


@pytest.mark.parametrize("content", [None, b"", b"%PDF-1.4", "cut"])
def test_a_file_that_cannot_be_read_changes_nothing(store, tmp_path, content):
    store.load(good := picture(tmp_path / "good.jpg"))
    before, bad = store.photo, tmp_path / "bad.jpg"
    if content is not None:
        bad.write_bytes(good.read_bytes()[:-200] if content == "cut" else content)
    store.load(bad, bad, bad)
    assert (store.photo, store.pixels, store.log) == (before, {}, [])
    assert len(store.refused) == 3 and "Cannot read the picture" in store.said


def test_places_on_one_picture_are_not_drawn_on_another(store, tmp_path):
    store.load(picture(tmp_path / "a.png"))
    store.edit({"place": {"G1": [1.0, 2.0]}})
    store.load(tmp_path / "a.png")
    assert store.pixels
    store.load(picture(tmp_path / "b.png", "blue"))
    assert not store.pixels and "load chart-pixels-old-1.tsv" in store.said
    store.load(pixels=tmp_path / "session" / "chart-pixels-old-1.tsv")
    assert store.pixels == {"G1": [1.0, 2.0]} and not store.said


def test_the_subjects_own_table_in_pixels_is_found(tmp_path):
    for stem, row, system in (
        ("sub-1", 1, "Pixels"),
        ("sub-2", 2, "Pixels"),
        ("sub-1_space-A", 3, "ACPC"),
    ):
        write(tmp_path / f"{stem}_electrodes.tsv", f"name\tx\ty\tz\nG1\t{row}\t9\t0")
        write(tmp_path / f"{stem}_coordsystem.json", json.dumps({"iEEGCoordinateSystem": system}))
    for recording, photo, pixels in (
        (tmp_path / "sub-1_task-a_ieeg.edf", None, {"G1": [1, 9]}),
        (None, picture(tmp_path / "sub-2_photo.png"), {"G1": [2, 9]}),
        (tmp_path / "sub-3_task-a_ieeg.edf", None, {}),
        (None, picture(tmp_path / "photo.png"), {}),
    ):
        load_with_sidecar(store := Kept(tmp_path / "out"), recording, photo)
        assert store.pixels == pixels
    assert "Several tables" in store.said
    for stem, moves in (("sub-1", True), ("sub-1_space-A", False)):
        path = str(tmp_path / f"{stem}_electrodes.tsv")
        settings = with_pixel_montage(SessionOptions(montage=path)).settings()
        assert (settings.chart.pixels, settings.input.montage) == (
            (path, "") if moves else ("", path)
        )


class Surgeon(DisplaySink):
    """The session's end of a window that stays open until these edits have been taken."""

    def __init__(self, *edits):
        self._received, self._problems = defaultdict(deque, edit=deque(edits)), deque()
        self.shown, self.show = [], lambda _: None
        self.publish, self.close = self.shown.append, lambda: None

    @property
    def pid(self):
        return len(self._received["edit"])


def record(scene, path):
    info, (data, stamps_s, _), writer = scene.streams[0], arrays(scene), XdfWriter(path)
    listed = "".join(f"<channel><label>{name}</label></channel>" for name in info.ch_names)
    desc = f"<channels>{listed}</channels>"
    stream = writer.add_stream(info_xml(info.name, "ECoG", data.shape[1], info.sfreq, desc=desc))
    writer.write(stream, data.astype("f4"), stamps_s + 1)
    writer.close()


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    """A recorded session with a chart from files and from edits, moved and without the files."""
    root = tmp_path_factory.mktemp("chart")
    (given := root / "given").mkdir()
    scene = make_scene("ecog", duration_s=6, n_channels=9)
    engine = start(
        scene,
        "motor-ecog",
        decomposition__method="channels",
        chart__picture=str(picture(given / "a.jpg")),
        chart__pixels=str(write(given / "a.csv", "name,row,column\nG1,10,20\nG2,10,40\nH1,1,1")),
        chart__stimulation=str(write(given / "b.csv", "pair,finding\nG1-G2,none\nG2-G3,wrong")),
    )
    options = SessionOptions(out=root / "first", headless=True)
    with Outputs(engine, options, "title", float, quiet=True) as outputs:
        assert (outputs.folder / "chart-picture.jpg").read_bytes() == (given / "a.jpg").read_bytes()
        shutil.rmtree(given)
        record(scene, outputs.folder / "recording.xdf")
        outputs._display = Surgeon({"place": {"G3": [10.0, 60.0], "G1": None}})
        outputs.publish(feed(engine, scene))
    outputs._display = window = Surgeon(
        {"unlog": {"contacts": ["G2", "G3"], "finding": "wrong"}},
        {"log": {"contacts": ["G4", "G5"], "finding": "after the end"}},
        {"picture": str(given / "gone.jpg")},
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys.stdout, "isatty", lambda: True)
        outputs.keep_window(threading.Event())
    assert window.shown[-1] == summary(outputs.folder)
    return outputs.folder.rename(root / "moved")


def test_edits_during_and_after_a_session_reach_its_folder_and_report(session):
    last = summary(session)
    assert last["chart"]["pixels"] == {"G2": [10, 40], "G3": [10, 60]}
    assert [entry["finding"] for entry in last["chart"]["stimulation"]] == ["none", "after the end"]
    assert last["health"]["state"] == "ended" and not last["actions"]
    assert all(name in " ".join(last["health"]["warnings"]) for name in ("'H1'", "gone.jpg"))
    assert "after the end" in (session / "report.html").read_text("utf-8")
    assert not any("chart" in line for line in history(session))


def test_a_replay_of_the_moved_folder_has_the_same_chart(session, tmp_path):
    replay([session], SessionOptions(out=tmp_path, headless=True), None, threading.Event(), True)
    assert summary(tmp_path)["chart"] == summary(session)["chart"]
    assert not any("given" in text for text in summary(tmp_path)["health"]["warnings"])
    assert "data:image/jpeg" in (tmp_path / "report.html").read_text("utf-8")


def test_the_report_command_adds_to_the_chart(session, tmp_path):
    folder = shutil.copytree(session, tmp_path / "copy")
    files = {
        "--picture": picture(tmp_path / "new.png", "blue"),
        "--pixels": write(tmp_path / "a.csv", "name,row,column\nG9,5,6"),
        "--stimulation": write(tmp_path / "b.csv", "pair,finding\nG8-G9,later still"),
    }
    given = [str(part) for pair in files.items() for part in pair]
    assert CliRunner().invoke(app, ["report", str(folder), *given]).exit_code == 0
    chart = summary(folder)["chart"]
    assert (chart["picture"]["file"], chart["pixels"]) == ("chart-picture.png", {"G9": [5, 6]})
    assert len(chart["stimulation"]) == 3
    assert "later still" in (folder / "report.html").read_text("utf-8")
    done = CliRunner().invoke(app, ["report", str(folder), "--picture", str(files["--pixels"])])
    assert isinstance(done.exception, InputError) and summary(folder)["chart"] == chart


def test_the_report_command_loses_nothing_of_a_chart_whose_files_are_gone(session, tmp_path):
    folder = shutil.copytree(session, tmp_path / "copy", ignore=shutil.ignore_patterns("chart-*"))
    assert CliRunner().invoke(app, ["report", str(folder)]).exit_code == 0
    assert summary(folder)["chart"] == summary(session)["chart"]
    assert "The picture is missing" in (folder / "report.html").read_text("utf-8")
