"""Sessions as a case's runs: what each inherits, and what a replay refuses to join."""

import shutil
import subprocess
import threading
import tomllib

import pytest
from PIL import Image

from processors.errors import InputError
from sinks.session_folder.writer import write_summary
from streamer.case.folder import read_case
from streamer.command_options import SessionOptions
from streamer.commands.replay import replay
from streamer.commands.report import report
from streamer.config import load_settings
from tests.streamer.case.made import sheets, words
from tests.streamer.commands.export.made import noise, plain
from tests.support import COMMAND, ROOT, mispectrum, summary, until

NAMES = ["G1", "G2", "G3", "G4", "G5", "DC1"]
QUICK = ["decomposition.method=channels", "sources.locate=false", "sources.coupling=false"]


def run(*paths, given=(), **options):
    chosen = SessionOptions(headless=True, set=[*QUICK, *given], **options)
    replay(paths, chosen, None, threading.Event(), quiet=True)


def recording(folder, seed, names=NAMES):
    (own := folder / f"recording {seed}").mkdir()
    return plain(own, noise(600, len(names), seed), names, kind="EEG").rename(own / "a.xdf")


def write(path, text):
    path.write_text(text, "utf-8")
    return path


@pytest.fixture(scope="module")
def begun(tmp_path_factory):
    """A case of one run, with types, bad contacts, a photo, places and a finding."""
    root = tmp_path_factory.mktemp("begun")
    Image.new("RGB", (200, 100), "red").save(root / "a.png")
    pixels = write(root / "a.csv", "name,row,column\nG1,10,20\nG2,10,40\nG3,10,60")
    log = write(root / "b.csv", "pair,kind,finding,time_s\nG1-G2,language,speech arrest,3")
    given = ["input.types.G*=ecog", "input.types.DC1=misc", "input.bad_channels=G4"]
    given += [f"chart.pixels={pixels}", f"chart.stimulation={log}"]
    run(recording(root, 0), given=given, case=root / "case", picture=root / "a.png")
    last = summary(first := root / "case" / "run-01")
    last["actions"] = [{"action": "mark_bad", "target": None, "id": None, "channel": "G5"}]
    write_summary(last, first)
    path = root / "case" / "case.toml"
    write(path, path.read_text().replace('patient = ""', '# mine\npatient = "QX-17"'))
    return root


@pytest.fixture
def case(begun, tmp_path):
    return shutil.copytree(begun / "case", tmp_path / "case")


def placements(case):
    return [[each.name for each in placement.runs] for placement in read_case(case).placements]


def test_a_run_inherits_types_bad_contacts_the_photo_and_the_placement(case, tmp_path):
    run(recording(tmp_path, 1), case=case)
    first, second = (summary(case / name) for name in ("run-01", "run-02"))
    assert second["channels"] == NAMES[:5] and second["health"]["bad_channels"] == ["G4", "G5"]
    assert set(second["detail"]["sensors"]["types"]) == {"ecog"}
    found = {"contacts": ["G1", "G2"], "finding": "speech arrest", "kind": "language"}
    assert second["chart"] == first["chart"] | {"stimulation": [found | {"earlier": True}]}
    report(case / "run-02", None, None, None)
    assert summary(case / "run-02")["chart"] == second["chart"]
    assert placements(case) == [["run-01", "run-02"]] and len(read_case(case).log) == 1
    assert "# mine" in (case / "case.toml").read_text()
    assert "run-02" in (sheet := (case / "report.html").read_text("utf-8")) and "QX-17" in sheet
    assert not any(b"QX-17" in x.read_bytes() for x in (case / "run-02").rglob("*") if x.is_file())


def test_its_own_settings_win_and_absent_channels_are_passed_over(case, tmp_path):
    given = ["input.types.G1=seeg", "input.bad_channels=[]"]
    run(recording(tmp_path, 1, NAMES[:5]), given=given, case=case, out=case / "tasks")
    own = load_settings(case / "tasks" / "config.toml").input
    assert (list(own.types.items()), own.bad_channels) == ([("G*", "ecog"), ("G1", "seeg")], ())


def test_moved_electrodes_begin_a_placement_and_a_new_analysis_stays_in_its_own(
    begun, case, tmp_path
):
    run(recording(tmp_path, 1), case=case, moved=True)
    chart = summary(case / "run-02")["chart"]
    assert chart["picture"] and not chart["pixels"]
    assert [(x["moved"], x["pixel"]) for x in chart["stimulation"]] == [(True, [10, 30])]
    run(begun / "recording 0" / "a.xdf", case=case)
    run(recording(tmp_path, 2), case=case)
    assert placements(case) == [["run-01", "run-03"], ["run-02", "run-04"]]


def test_another_photo_is_a_new_placement_unasked(case, tmp_path):
    Image.new("RGB", (200, 100), "blue").save(tmp_path / "b.png")
    run(recording(tmp_path, 1), case=case, picture=tmp_path / "b.png")
    last = summary(case / "run-02")
    [entry] = last["chart"]["stimulation"]
    assert entry["moved"] and "pixel" not in entry and not last["chart"]["pixels"]
    assert "a new placement" in " ".join(last["health"]["warnings"]) and len(placements(case)) == 2


def test_options_that_do_not_fit_a_case_are_refused(case, tmp_path):
    path = recording(tmp_path, 1)
    for paths, options, error in (
        ([path], {"moved": True}, "Name that with --case"),
        ([path], {"case": case, "out": tmp_path / "out"}, "right in the case"),
        ([path], {"case": case / "run-01"}, "is a session"),
        ([case], {"out": tmp_path / "out"}, "is a case"),
    ):
        with pytest.raises(InputError, match=error):
            run(*paths, **options)
    assert placements(case) == [["run-01"]] and not (tmp_path / "out").exists()


@pytest.fixture
def two(tmp_path):
    """Two stored sessions that are alike."""
    stored = ROOT / "tests" / "fixtures" / "format-1"
    return [shutil.copytree(stored, tmp_path / name) for name in "ab"]


@pytest.mark.parametrize(
    ("name", "text", "loss"),
    [
        ("b/config.toml", '[targets.events]\nfoot = ["go"]', "other settings"),
        ("b/chart-stimulation.tsv", "pair\tfinding\nC3-C4\tx", "its own stimulation log"),
        ("b/chart-pixels.tsv", "name\trow\tcolumn\nC3\t1\t2", "its own places"),
        ("case.toml", "[runs.b]\nmoved = true\n[runs.a]\nmoved = true", "different placements"),
        ("a/config.toml", None, "--duration 0"),
    ],
)
def test_a_replay_refuses_folders_that_it_cannot_join(two, tmp_path, name, text, loss):
    for folder in two if text is None else ():
        write(folder / "config.toml", "duration_s = 20")
    if text:
        write(tmp_path / name, text)
    with pytest.raises(InputError, match=f"{loss}.*Make them a case"):
        run(*two, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_replay_joins_folders_that_are_alike(tmp_path):
    for seed, name in enumerate("ab"):
        (tmp_path / name).mkdir()
        plain(tmp_path / name, noise(600, 5, seed), NAMES[:5])
        write(tmp_path / name / "config.toml", f"seed = {seed}")
    run(tmp_path / "a", tmp_path / "b", out=tmp_path / "out")
    assert summary(tmp_path / "out")["time_s"] > 11


@pytest.mark.slow
def test_a_live_case_goes_on_after_a_killed_run(tmp_path):
    options = ["demo", "ecog", "--headless", "--speed", "4", "--case", str(tmp_path)]
    first = [*COMMAND, *options, "--set", "input.bad_channels=G7"]
    with subprocess.Popen(first, stdout=subprocess.DEVNULL) as killed:
        history = tmp_path / "run-01" / "rankings.jsonl"
        until(lambda: history.exists() and history.read_bytes().count(b"\n") > 8)
        killed.kill()
    assert mispectrum(*options, "--duration", 8).returncode == 0
    assert "G7" in summary(tmp_path / "run-02")["health"]["bad_channels"]
    [page] = map(words, sheets(tmp_path))
    assert "run-01 was cut short" in page and "Runs: run-01, run-02." in page
    assert tomllib.loads((tmp_path / "case.toml").read_text())["date"] in page
    assert (
        mispectrum("replay", tmp_path / "run-01", "--headless", "--case", tmp_path).returncode == 0
    )
    assert placements(tmp_path) == [["run-01", "run-02", "run-03"]]
