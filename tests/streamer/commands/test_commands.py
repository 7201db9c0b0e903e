import os
import shutil
import subprocess
import sys
import uuid

import mne
import numpy as np
import pytest
from typer.testing import CliRunner

from streamer import InputError
from streamer.commands.app import app
from tests import seeds
from tests.support import COMMAND, ROOT, history, likeness, mispectrum, strict_json, summary, top


@pytest.fixture(scope="module")
def replayed(fif, tmp_path_factory):
    folder = tmp_path_factory.mktemp("replay") / "out"
    done = mispectrum(
        "replay", fif, "--event", "task=go", "--window", -0.1, 0.5, "--headless", "--out", folder
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert "task: Confirmed" in done.stdout
    return folder


@pytest.mark.statistical
def test_replay_writes_the_session_folder(replayed, planted):
    files = {"summary.json", "rankings.jsonl", "config.toml", "components-ica.fif", "report.html"}
    assert {path.name for path in replayed.iterdir()} == files | {
        "sites.tsv",
        "replayed.json",
        "made-from",
        "sources-1.dip",
    }
    last, lines = summary(replayed), history(replayed)
    assert likeness(top(last), planted.truth[0]) > 0.95
    assert len(lines) >= 45 and lines[-1]["time_s"] == last["time_s"] == 45
    assert "channels" not in lines[-1] and "topography" not in lines[-1]["components"][0]
    ica = mne.preprocessing.read_ica(replayed / "components-ica.fif", verbose=False)
    np.testing.assert_allclose(
        ica.get_components().T, [c["topography"] for c in last["components"]], atol=1e-5
    )


@pytest.mark.slow
def test_the_saved_config_gives_the_same_session_without_lsl_or_a_screen(replayed, fif, tmp_path):
    (tmp_path / "pylsl.py").write_text("raise RuntimeError('no liblsl')")
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    env = {k: v for k, v in os.environ.items() if k not in hidden}
    env["PYTHONPATH"] = os.pathsep.join([str(tmp_path), str(ROOT)])
    done = mispectrum(
        "replay", fif, "--config", replayed / "config.toml", "--speed", "max", cwd=tmp_path, env=env
    )
    assert done.returncode == 0
    assert sys.platform != "linux" or "going on in the terminal" in done.stderr
    (folder,) = tmp_path.glob("mispectrum-2*")
    assert summary(folder)["rankings"] == summary(replayed)["rankings"]
    refused = mispectrum("streams", cwd=tmp_path, env=env)
    assert refused.returncode == 2 and "Install liblsl" in refused.stderr


@pytest.mark.slow
def test_several_files_are_consecutive_runs(fif, replayed, tmp_path, tmp_path_factory):
    second = shutil.copy(fif, tmp_path_factory.mktemp("second"))
    given = ["--headless", "--duration", 70, "--out", tmp_path]
    assert mispectrum("replay", fif, second, *given).returncode == 0
    last = summary(tmp_path)
    assert last["time_s"] == pytest.approx(70, abs=0.25)
    assert last["health"]["gaps"] == 0
    assert (
        last["rankings"]["go"]["total_events"]
        > summary(replayed)["rankings"]["task"]["total_events"] + 10
    )


@pytest.mark.statistical
@pytest.mark.slow
def test_play_and_run_give_the_source_that_replay_gives(fif, replayed, tmp_path):
    name = f"it's {uuid.uuid4()}"
    with subprocess.Popen(
        [*COMMAND, "play", fif, "--name", name, "--speed", "15"], stdout=subprocess.PIPE, text=True
    ) as player:
        streams = ["--stream", name, "--markers", f"{name}-markers"]
        done = mispectrum("run", *streams, "--headless", "--duration", 40, "--out", tmp_path)
    assert done.returncode == player.returncode == 0
    assert (
        likeness(top(summary(tmp_path))["topography"], top(summary(replayed))["topography"]) > 0.95
    )


@pytest.mark.statistical
def test_the_demo_finds_its_source(tmp_path):
    options = ["--headless", "--speed", "max", "--duration", 30, "--seed", seeds.shift]
    done = mispectrum("demo", "ecog", *options, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    assert float(done.stdout.split("|r| = ")[1][:4]) > 0.9


def test_streams_lists_what_is_played():
    name = f"sim-{uuid.uuid4()}"
    with subprocess.Popen(
        [*COMMAND, "play", "ecog", "--name", name], stdout=subprocess.PIPE
    ) as player:
        player.stdout.readline()
        listed = mispectrum("streams").stdout
        player.terminate()
    assert player.returncode == 0
    assert [name, "ECoG", "65", "1000"] in [line.split()[:4] for line in listed.splitlines()]


def test_inspect_prints_json(fif, planted):
    facts = strict_json(mispectrum("inspect", fif, "--json").stdout)
    assert (facts["sfreq"], facts["duration_s"]) == (250, 45)
    assert facts["channels"][-1] == {"name": "EMG", "type": "emg"}
    assert facts["events"] == {"go": planted.event_counts["stimulus"]}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--event", "og"], r"No event is labelled 'og'.*'go \(\d+\)'"),
        (["--event", "x="], "lacks a name or a label"),
        (["--reference", "EMG2"], "no channel 'EMG2'.*Choose from 'EMG'"),
        (["--channels", "X*"], "matches 'X\\*'.*'Fp1'"),
        (["--band", "70", "170"], "Nyquist"),
        (["--config", "motor"], "presets are 'evoked'"),
        (["--set", "ranking.bin=3"], "'ranking.bins'"),
        (["--speed", "fast"], "or max"),
        (["--montage", "nothing"], "nothing"),
        (["--start-from", "nowhere"], "folder of a session"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(
    fif, arguments, words, tmp_path, monkeypatch
):
    monkeypatch.setattr("signal.signal", lambda *_: None)  # these are the test runner's
    command = ["replay", str(fif), "--headless", "--out", str(tmp_path / "out"), *arguments]
    with pytest.raises(InputError, match=words):
        CliRunner().invoke(app, command, catch_exceptions=False)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_an_error_is_one_message_and_status_2(fif, replayed, tmp_path):
    before = (replayed / "summary.json").read_bytes()
    for arguments, words in [
        (["replay", "gone.edf"], "gone.edf"),
        (["replay", fif, "--out", replayed], "never overwritten"),
        (["run", "--stream", "nobody", "--set", "input.wait_s=1"], "named 'nobody'"),
        (["demo", "sleep"], "'two-fingers'"),
    ]:
        done = mispectrum(*arguments, cwd=tmp_path)
        assert done.returncode == 2
        assert words in done.stderr and len(done.stderr.splitlines()) == 1
    assert (replayed / "summary.json").read_bytes() == before
    assert not list(tmp_path.iterdir())
    assert "Traceback" in mispectrum("demo", "sleep", "--debug").stderr


def test_help_loads_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "replay", "--help"],
        capture_output=True,
        text=True,
    )
    assert "--guided" in done.stdout
    assert not [name for name in ("numpy", "numba", "pylsl", "PySide6") if name in done.stderr]
