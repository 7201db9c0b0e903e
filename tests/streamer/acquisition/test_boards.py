"""BrainFlow's synthetic and playback boards, through the real commands."""

import json
import subprocess
import sys

import numpy as np
import pytest

from processors.errors import InputError
from sim_sources.files import open_recording
from streamer.acquisition import brainflow_catalogue
from streamer.acquisition.brainflow_board import BrainFlowBoard
from streamer.acquisition.brainflow_drivers import driver_of
from tests.support import COMMAND, mispectrum, samples, summary


def run(rig, *arguments):
    command = [*COMMAND, "run", "--headless", "--out", rig.folder, *arguments]
    return rig.start([*command, "--set", "ranking.surrogates=99"], stdout=subprocess.DEVNULL)


@pytest.mark.slow
def test_the_synthetic_board_is_recorded_whole_and_replays_alike(rig, tmp_path):
    given = "--board", "synthetic", "--reference", "PPG1", "--duration", 8
    assert run(rig, *given).wait(120) == 0
    recording, live = open_recording(rig.folder / "recording.xdf"), summary(rig.folder)
    counter = samples(recording)[:, recording.streams[0].ch_names.index("Counter")]
    assert len(counter) > 4 * 256 and (counter == np.arange(len(counter)) % 256).all()
    assert live["channels"][:3] == ["Fz", "C3", "Cz"] and live["health"]["lost_samples"] == 0
    assert not mispectrum(
        "replay", rig.folder, "--headless", "--out", tmp_path / "again"
    ).returncode
    again = summary(tmp_path / "again")
    assert (again["rankings"], again["components"]) == (live["rankings"], live["components"])


@pytest.mark.slow
def test_a_cyton_s_file_is_played_once_with_its_losses_and_markers(rig, tmp_path):
    numbers = np.delete(np.arange(1500), np.s_[1000:1020])
    rows = np.zeros((len(numbers), 24))
    rows[:, 1:9] = 20 * np.random.default_rng(0).normal(size=(len(numbers), 8))
    rows[:, 0], rows[:, 22] = numbers % 256, 1.7e9 + numbers // 30 * 0.12
    rows[[400, 700, 1200], 23] = 7
    np.savetxt(path := tmp_path / "cyton.tsv", rows, "%.6f", "\t")
    board = "--board", "playback", "--port", path, "--set", "input.board_options.master_board=cyton"
    session = run(
        rig, *board, "--set", "input.names.Ch1=c3", "--set", "input.bad_channels=C3", "--outlet"
    )
    assert session.wait(120) == 0
    last = summary(rig.folder)
    assert "lost 20 samples" in " ".join(last["health"]["warnings"])
    assert last["health"]["lost_samples"] == 20
    assert last["channels"] == ["C3", *(f"Ch{n}" for n in range(2, 9))]
    assert last["detail"]["sensors"]["positions_m"][0] and "C3" in last["health"]["bad_channels"]
    recording = open_recording(rig.folder / "recording.xdf")
    assert np.abs(samples(recording)[:, :8] - rows[:, 1:9]).max() < 1e-5
    assert recording.event_counts == {"7": 3}


def test_a_buffer_that_has_overflowed_is_told_of(monkeypatch, qtbot):
    monkeypatch.setattr("streamer.acquisition.brainflow_board._BUFFER_S", 1)
    board, said = BrainFlowBoard("synthetic", "", {}), []
    try:
        qtbot.waitUntil(lambda: board._shim.get_board_data_count() >= 249, timeout=60_000)
        board.connect(said.append).pull(1, 64)
    finally:
        board.release()
    assert "dropped the oldest" in said[0]


def test_a_board_is_checked():
    done = mispectrum("check", "--board", "Synthetic_Board", "--duration", 3, "--json")
    faults = {each["name"]: each["fault"] for each in json.loads(done.stdout)["channels"]}
    assert faults["F7"] == "mains" and faults["Cz"] is None and done.returncode == 1  # it is 50 Hz


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--board", "cyton", "--port", "/no/such/port"], "'/no/such/port'"),
        (["--board", "cytron"], "Choose from 'cyton'"),
        (["--board", "cyton", "--stream", "amp"], "Give one of them"),
        (["--port", "COM3"], "Name that with --board"),
    ],
)
@pytest.mark.slow
def test_a_board_that_cannot_be_opened_leaves_no_folder(tmp_path, arguments, words):
    done = mispectrum("run", *arguments, "--out", tmp_path / "out")
    assert done.returncode == 2 and words in done.stderr and not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("port", "field"),
    [
        ("COM3", {"serial_port": "COM3"}),
        ("00:55:DA:B0:12:34", {"mac_address": "00:55:DA:B0:12:34"}),
        ("127.0.0.1:6677", {"ip_address": "127.0.0.1", "ip_port": 6677}),
        ("UN-2021.05.36", {"serial_number": "UN-2021.05.36"}),
    ],
)
def test_a_port_is_told_by_its_form(port, field):
    assert field.items() <= vars(brainflow_catalogue.input_parameters("muse-2", port, {})).items()


@pytest.mark.parametrize("name", ["cyton-wifi", "cyton-daisy-wifi", "ganglion-wifi"])
def test_a_wifi_shield_always_gets_a_port_to_connect_back_to(name):
    given = "", "127.0.0.1", "127.0.0.1:3000"
    ports = [brainflow_catalogue.input_parameters(name, x, {}).ip_port for x in given]
    assert ports == [6789, 6789, 3000]


def test_every_board_has_its_channels_and_only_a_headset_has_names():
    shim, found = brainflow_catalogue.load_brainflow().BoardShim, {}
    for name, number in brainflow_catalogue.board_ids().items():
        if name not in (brainflow_catalogue.PLAYBACK, "streaming"):
            channels = brainflow_catalogue.channels_by_row(
                shim.get_board_descr(number), driver_of(name), False
            ).values()
            found[name] = [channel.name for channel in channels if channel.type == "eeg"]
    assert found["muse-2"] == ["TP9", "AF7", "AF8", "TP10"] and found["unicorn"][1] == "C3"
    assert found["cyton-daisy"] == [f"Ch{n}" for n in range(1, 17)]


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "brainflow.board_shim", None)
    with pytest.raises(InputError, match=r'brainflow.*pip install "brainflow>='):
        BrainFlowBoard("cyton", "COM3", {})
