"""What the third release, 4bb9709, added to the earlier promises. Add; never change or remove."""

import hashlib
import shutil

import numpy as np
import pytest

from sinks.session_folder.reader import read_recordings
from streamer import load_settings
from streamer.start_window.saved_setups import SavedSetups, restored
from tests import seeds
from tests.support import ROOT, history, mispectrum, summary
from tests.test_promises import BRIEF, SNAPSHOT, Nullable, check, parsed
from tests.test_promises_2 import SITE_COLUMNS, probabilities, rows

STORED = ROOT / "tests" / "fixtures" / "format-1-triggers"
# What that release decided when it replayed the session with its own decoder, without learning;
# what a replay noted of its file; and a set-up that its start window saved.
CARRIED, REPLAYED, SETUP = (
    STORED.with_name(f"{STORED.name}-{name}")
    for name in ("carried.tsv", "replayed.json", "setup.toml")
)
NOTES = ["propofol off", '=left hand "twitch"; Müller']

BRAIN = ["--anatomy a.pial --anatomy b.pial", "--space MNI"]
BOARD = ["--board cyton", "--port COM3"]
# By command: its least arguments, and then options with their words.
OPTIONS = {
    "start": ["", "--local"],
    "check": ["", *BOARD, "--stream amp", "--markers cues", "--json", "--config motor-eeg"],
    "demo": ["ecog", "--hazards muscle,lead", "--flicker left=12", *BRAIN],
    "run": ["", *BOARD, "--flicker left=12", *BRAIN],
    "replay": ["a.edf", "--flicker left=12", *BRAIN],
    "report": ["folder", "--montage a.tsv", *BRAIN],
    "export": ["folder --to edf --out there", "--recording a.xdf", "--subject P07", *BRAIN],
}
VALUES = {
    "input.board": ["", "cyton"],
    "input.port": ["", "COM3"],
    "input.board_options": [{}, {"timeout": 20}],
    "input.names": [{}, {"Ch1": "C3"}],
    "input.invert": [False, True],
    "targets.flicker_hz": [{"left": 12.0}],
    "targets.timed_by": ["auto", "", "EMG"],
    "sites.bank_hz": [[], [[7, 11]] * 16],
    "sites.slow_hz": [[], [0.1, 3]],
    "control.output": ["power", "envelope", "phase"],
    "control.delay_s": [-0.5, 2],
    "control.band_hz": [[], [8, 13]],
    "chart.anatomy": [[], ["T1.nii.gz"]],
    "chart.space": ["", "MNI"],
}
RULE = {"phase_deg": 180, "envelope_above": 0.2, "envelope_below": 0.9}
RULE |= {"probability_above": 0.8, "refractory_s": 2}
TABLES = {
    "sites.tsv": f"{SITE_COLUMNS} is_focus window_s",
    "triggers.tsv": "onset target stamp phase_deg envelope",
    "notes.tsv": "onset note",
}
PHASES = {"mean_deg": Nullable(float), "sd_deg": Nullable(float), "counts": [int]}
LOOP = {"component": Nullable(int), "channel": Nullable(str), "sign": Nullable(int)}
LOOP |= {"band_hz": Nullable([float]), "delay_s": float, "scored_s": float}
LOOP |= {"envelope_r": Nullable(float), "phase_error": PHASES}
LOOP |= {"triggers": Nullable({"phase_deg": Nullable(float), "n_fired": int, "hit": PHASES})}
RANKING = {"foci": [str], "hidden": [str], "sites": [{"window_s": Nullable([float])}]}
RANKING |= {"answers": Nullable({"channel": str, "n_cues": int, "n_done": int, "delay_s": float})}
ADDED = {"rankings": {str: RANKING}, "loop": {str: LOOP}, "notes": [{"time_s": float, "text": str}]}


@pytest.mark.parametrize("name", OPTIONS)
def test_commands_take_their_options(name):
    least, *options = (text.split() for text in OPTIONS[name])
    for words in options:
        given = [word for word in words if not word.startswith("--")] or ["True"]
        before, after = (" ".join(parsed(name, each)) for each in (least, [*words, *least]))
        assert all(after.count(word) > before.count(word) for word in given), words


def test_settings_and_their_values():
    for path, values in VALUES.items():
        section, key = path.split(".")
        for value in values:
            held = load_settings("evoked", {path: value}).model_dump(mode="json")
            assert held[section][key] == value, path
    rules = load_settings("ssvep", {"control.triggers": {"hand": RULE}}).control.triggers
    assert rules["hand"].model_dump() == RULE


def test_the_stored_files_are_the_released_ones():
    digest = hashlib.sha256()
    for path in (*sorted(STORED.iterdir()), CARRIED, REPLAYED, SETUP):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    assert digest.hexdigest()[:16] == "51d4b199199277f9"


def test_its_report_is_rebuilt_with_the_triggers_the_notes_and_the_decoder(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "old")
    assert mispectrum("report", folder).returncode == 0
    page = (folder / "report.html").read_text(encoding="utf-8")
    for text in ("Confirmed at G2", "Confirmed at G5", "Decoder", "11 triggers", "; Müller"):
        assert text in page
    for name in ("triggers.tsv", "notes.tsv", "decisions.tsv", "decoder.npz", "recording.xdf"):
        assert (folder / name).read_bytes() == (STORED / name).read_bytes()
    old = rows(STORED / "sites.tsv")
    assert [row[: len(old[0])] for row in rows(folder / "sites.tsv")] == old


@pytest.mark.statistical
def test_it_replays_with_its_notes_and_triggers_and_its_decoder_keeps_its_decisions(tmp_path):
    options = ["--start-from", STORED, "--set", "decoder.learn=false", "--seed", seeds.shift]
    assert mispectrum("replay", STORED, *options, "--headless", "--out", tmp_path).returncode == 0
    found = probabilities(tmp_path / "decisions.tsv")
    np.testing.assert_allclose(found, probabilities(CARRIED), atol=0.01)
    for folder in (STORED, tmp_path):
        assert check(summary(folder), SNAPSHOT) and check(summary(folder), ADDED)
        assert check(history(folder), [BRIEF])
        assert [note["text"] for note in summary(folder)["notes"]] == NOTES
        assert {row[1] for row in rows(folder / "triggers.tsv")[1:]} == {"left"}
        for name, columns in TABLES.items():
            assert rows(folder / name)[0][: len(columns.split())] == columns.split()


def test_a_replay_still_knows_its_file(tmp_path):
    shutil.copy(REPLAYED, tmp_path / "replayed.json")
    assert [path.name for path in read_recordings(tmp_path)] == ["run-1.xdf"]


@pytest.mark.parametrize("kept_in", ["config", "Library/Application Support"])
def test_a_saved_set_up_is_found_and_restored(kept_in, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    monkeypatch.setenv("HOME", str(tmp_path))
    (folder := tmp_path / kept_in / "mispectrum").mkdir(parents=True)
    shutil.copy(SETUP, folder / "map with amplifier.toml")
    (setup,) = map(restored, SavedSetups().setups())
    assert (setup.source.name, setup.use, setup.cues) == ("amplifier", "map", ["hand", "foot"])
    assert (setup.names, setup.types, setup.invert) == ({"Ch1": "G1"}, {"G*": "ecog"}, True)
    assert setup.stop_when_confirmed and setup.settings().ranking.alpha == 0.01
