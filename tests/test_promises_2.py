"""What the second release, 3eaddee, added to `test_promises.py`. Add; never change or remove."""

import csv
import hashlib
import json
import shutil
import socket
import subprocess

import numpy as np
import pylsl
import pytest
from pythonosc.osc_message import OscMessage
from typer.testing import CliRunner

import mispectrum as front
from streamer import load_settings
from streamer.commands.app import app
from tests import seeds
from tests.support import COMMAND, ROOT, history, mispectrum, summary
from tests.test_promises import BRIEF, SNAPSHOT, Nullable, check, leaves, parsed

STORED = ROOT / "tests" / "fixtures" / "format-1-decoder"
# What that release decided when it replayed the session with its own decoder, without learning.
CARRIED = STORED.with_name("format-1-decoder-carried.tsv")
CHART_FILES = ("chart-picture.png", "chart-pixels.tsv", "chart-stimulation.tsv")

ANALYSIS = ["--contrast a b --contrast c d", "--decode left,right", "--picture implant.jpg"]
INPUT = ["--stream amp --stream other"]
SETTINGS = ["--config motor-eeg", "--set seed=1 --set duration_s=2"]
OSC, CUES = "--osc 127.0.0.1:9000", "--cues hand,foot"
# By command: its least arguments, and then options with their words.
OPTIONS = {
    "demo": ["nerve", *ANALYSIS, OSC, CUES],
    "run": ["", *ANALYSIS, *INPUT, OSC, CUES],
    "replay": ["a.edf", *ANALYSIS, *INPUT, OSC],
    "cohort": ["folder", *ANALYSIS],
    "play": ["a.edf", *INPUT, *SETTINGS],
    "inspect": ["a.edf", *INPUT, *SETTINGS],
    "report": ["folder", "--picture a.jpg", "--pixels a.tsv", "--stimulation a.csv"],
    "cues": [
        *("hand foot", "--hold 2.5", "--rest 1.5 3.5", "--repeats 7", "--screen 2", "--seed 3"),
        *("--show hand=a.png --show foot=b.png", "--now", "--feedback", "--manual", "--local"),
    ],
}
VALUES = {
    "input.joined": [[], ["amp 2"]],
    "input.markers": [["cues/label"]],
    "input.events_column": ["", "value"],
    "input.reader": [{}, {"allow_maxshield": True}],
    "input.triggers": [{}, {"a": "codes", "b": "pulses", "c": "rising", "d": "falling"}],
    "input.thresholds": [{}, {"DC1": 1.5}],
    "input.pulse_gap_s": [0, 60],
    "targets.contrasts": [[], [["left", "right"]]],
    "targets.use_durations": [False, True],
    "filter.reference": ["bipolar", "shaft"],
    "sites.enabled": [False, True],
    "sites.bands_hz": [[], [[8, 13]] * 8],
    "sites.expect": ["any", "rise", "fall"],
    "sites.expect_hz": [[], [14, 30]],
    "stimulus.bridge_s": [[], [-0.02, 0.05]],
    "stimulus.sulcus": [False, True],
    "decoder.classes": [[], ["left", "right"]],
    "decoder.learn": [False, True],
    "decoder.smooth_s": [0.1, 10],
    "cues.labels": [[], ["hand", "foot"]],
    "cues.pictures": [{}, {"hand": "fist.png"}],
    "cues.hold_s": [0, 600],
    "cues.rest_s": [[], [0, 600]],
    "cues.repeats": [0, 1000],
    "cues.screen": [0, 2],
    "cues.manual": [False, True],
    "cues.feedback": [False, True],
    "chart.picture": ["", "implant.jpg"],
    "chart.pixels": ["", "pixels.tsv"],
    "chart.stimulation": ["", "found.csv"],
}
SITE_COLUMNS = (
    "target channel confirmed confirmed_at_s log10_evidence effect effect_unit band_hz expected "
    "artifact is_place bad x_m y_m z_m bands against"
)
SESSION_TABLES = {
    "sites.tsv": SITE_COLUMNS,
    "decisions.tsv": "onset label p_left p_right",
    "chart-pixels.tsv": "name row column",
    "chart-stimulation.tsv": "contact_1 contact_2 finding",
}
COHORT_TABLES = {
    "recordings.csv": "recording group state message places n_confirmed_sites",
    "targets.csv": "recording group target total_events result place place_named_at_s effect "
    "effect_unit band_hz n_confirmed_sites n_unexpected_sites n_artifact_sites first_site_at_s",
    "sites.csv": f"recording group {SITE_COLUMNS}",
    "rankings.csv": "recording group target n_events rank id kind peak_channel artifact mi p "
    "p_corrected significant log10_evidence confirmed confirmed_at_s x_m y_m z_m expected",
}

EFFECT = {"band_hz": Nullable([float]), "log10_evidence": float, "effect": float}
EFFECT |= {"effect_unit": str}
SITE = EFFECT | {"channel": str, "confirmed": bool, "confirmed_at_s": Nullable(float)}
SITE |= {"expected": Nullable(bool), "artifact": Nullable(str)}
RANKING = {
    "carried": Nullable(int),
    "entries": [{"expected": Nullable(bool)}],
    "sites": [SITE],
    "place": Nullable(str),
    "reversal": Nullable({"between": [[str]], "latency_s": float}),
    "record": [
        {"id": int, "peak_channel": str, "confirmed_at_s": float, "fate": str}
        | {"ended_at_s": Nullable(float), "successor": Nullable(int)}
    ],
    "contrast": Nullable([str]),
}
DECODER = {
    **{"classes": [str], "n_trials": int, "confusion": [[int]], "chance": float},
    **{"accuracy": Nullable(float), "interval": Nullable([float]), "auc": Nullable(float)},
    **{"log10_evidence": float, "log10_threshold": float, "passed_at_s": Nullable(float)},
    **{"passed": bool, "ready": bool, "carried": bool, "learning": bool, "doubt": Nullable(str)},
    "latest": Nullable({"onset_s": float, "label": str, "p": Nullable([float])}),
}
EVOKED = {
    **{"n_events": int, "start_s": float, "sfreq": float, "bridged_s": [float]},
    **{"strips": [[str]], "means": {str: [float]}, "latency_s": Nullable(float)},
    **{"negative": [str], "positive": [str], "near": [str]},
}
ADDED_BRIEF = {"rankings": {str: RANKING}, "decoder": Nullable(DECODER)}
ADDED = {
    "rankings": {str: RANKING | {"sites": [SITE | {"bands": [EFFECT]}]}},
    "decoder": DECODER | {"patterns": [[float]]},
    "detail": {"expected": Nullable(str), "evoked": {str: EVOKED}, "control": {str: [float]}},
    "chart": {
        "picture": {"file": str, "width_px": int, "height_px": int, "sha256": str},
        "pixels": {str: [float]},
        "stimulation": [{"contacts": [str], "finding": str}],
    },
}


def rows(path, delimiter="\t"):
    return list(csv.reader(path.read_text("utf-8-sig").splitlines(), delimiter=delimiter))


def probabilities(path):
    return np.array([row[2:] for row in rows(path)[1:]], float)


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


def test_the_front_package():
    names = "Channel InputError Session Settings Sink Snapshot StreamInfo load_settings rank_raw"
    for name in (*names.split(), "fit_ica", "log10_evidence", "mi_spectrum"):
        assert name in front.__all__ and getattr(front, name)


def test_inspect_gives_positions(fif):
    printed = CliRunner().invoke(app, ["inspect", str(fif), "--json"])
    shape = {"positions_m": {str: [float]}}
    assert check(json.loads(printed.stdout), shape) == leaves(shape)


def test_the_stored_session_is_the_released_one():
    digest = hashlib.sha256()
    for path in (*sorted(STORED.iterdir()), CARRIED):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    assert digest.hexdigest()[:16] == "b97832a6b6bdf0e7"


def test_its_report_is_rebuilt_with_the_decoder_and_the_chart(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "old")
    assert mispectrum("report", folder).returncode == 0
    page = (folder / "report.html").read_text(encoding="utf-8")
    for text in ("Confirmed at G2", "Confirmed at G5", "Decoder", "left hand twitch", "data:image"):
        assert text in page
    for name in (*CHART_FILES, "decisions.tsv", "decoder.npz"):
        assert (folder / name).read_bytes() == (STORED / name).read_bytes()
    old = rows(STORED / "sites.tsv")
    assert [row[: len(old[0])] for row in rows(folder / "sites.tsv")] == old
    assert summary(folder)["chart"] == summary(STORED)["chart"]


@pytest.mark.statistical
def test_it_replays_with_its_chart_and_its_decoder_keeps_its_decisions(tmp_path):
    new = tmp_path / "new"
    options = ["--start-from", STORED, "--set", "decoder.learn=false", "--seed", seeds.shift]
    assert mispectrum("replay", STORED, *options, "--headless", "--out", new).returncode == 0
    found = probabilities(new / "decisions.tsv")
    np.testing.assert_allclose(found, probabilities(CARRIED), atol=0.01)
    assert [summary(new)["rankings"][name]["place"] for name in ("left", "right")] == ["G2", "G5"]
    assert summary(new)["chart"] == summary(STORED)["chart"]
    for folder in (STORED, new):
        assert check(summary(folder), SNAPSHOT) and check(summary(folder), ADDED)
        assert check(history(folder), [BRIEF]) and check(history(folder), [ADDED_BRIEF])
        for name, columns in SESSION_TABLES.items():
            assert rows(folder / name)[0][: len(columns.split())] == columns.split()


@pytest.mark.statistical
@pytest.mark.slow
def test_its_decoder_goes_on_learning_with_its_own_trials(tmp_path):
    options = ["--start-from", STORED, "--seed", seeds.shift, "--headless", "--out", tmp_path]
    assert mispectrum("replay", STORED, *options).returncode == 0
    decoder = summary(tmp_path)["decoder"]
    assert not decoder["carried"] and decoder["accuracy"] > 0.8
    with np.load(tmp_path / "decoder.npz") as new, np.load(STORED / "decoder.npz") as old:
        assert (new["session"] == 0).sum() == len(old["session"]) < len(new["session"])


@pytest.mark.slow
def test_the_cohorts_tables(tmp_path):
    options = ["--config", STORED / "config.toml", "--workers", 1, "--out", tmp_path]
    done = mispectrum("cohort", STORED / "recording.xdf", *options, "--duration", 20)
    assert done.returncode == 0, done.stderr
    for name, columns in COHORT_TABLES.items():
        assert rows(tmp_path / name, ",")[0][: len(columns.split())] == columns.split()


def test_the_decoders_outlet_and_the_osc_addresses(tmp_path):
    addresses = {"/mispectrum/decoder": 2, "/mispectrum/decoder/left": 1}
    addresses |= {"/mispectrum/control": 3, "/mispectrum/control/left_vs_right": 1}
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(60)
        options = ["--outlet", "--osc", f"127.0.0.1:{receiver.getsockname()[1]}", "--speed", "1"]
        command = [*COMMAND, "replay", STORED, *options, "--headless", "--out", tmp_path]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as run:
            try:
                (found,) = pylsl.resolve_bypred(
                    "name='mispectrum-decoder' and contains(source_id, 'amplifier')", timeout=60
                )
                info, heard = pylsl.StreamInlet(found, recover=False).info(30), {}
                while not addresses.keys() <= heard.keys():
                    message = OscMessage(receiver.recv(4096))
                    heard[message.address] = len(message.params)
            finally:
                run.terminate()
    assert addresses.items() <= heard.items()
    assert (info.type(), info.channel_format()) == ("Decoder", pylsl.cf_float32)
    assert (info.nominal_srate(), info.get_channel_labels()) == (20, ["left", "right"])
    assert float(info.desc().child_value("group_delay_s")) > 0
