"""The signal check, on simulated signal with planted faults."""

import json

import numpy as np
import pytest

from benchmarks.check import FAULTS, plant
from processors.streams import Chunk, Marker
from sim_sources.simulation import make_scene
from streamer import Channel, StreamInfo
from streamer.signal_check.findings import examine
from streamer.signal_check.recent_signal import RecentSignal
from tests.support import mispectrum, samples, settings


def sound(scene="evoked"):
    made = make_scene(scene, seed=1, duration_s=10)
    info = made.streams[0]
    return StreamInfo("amp", info.sfreq, info.channels[:-1]), samples(made)[:, :-1]


def checked(info, data, stamps_s=None, markers=(), **overrides):
    watch = RecentSignal([info], settings(**overrides))
    stamps_s = np.arange(len(data)) / info.sfreq if stamps_s is None else stamps_s
    for item in (*(Marker(label, 1.0) for label in markers), Chunk("amp", data, stamps_s)):
        watch.take(item)
    watch.finish()
    return examine(watch)


def to_mend(found):
    return " ".join(finding.text for finding in found.findings if finding.stops)


@pytest.mark.parametrize("scene", ["evoked", "motor", "ecog", "nerve"])
def test_sound_signal_is_ready(scene):
    found = checked(*sound(scene), markers=["go"])
    assert found.verdict == "Ready: go on" and not found.findings and "1 × go" in found.outline


@pytest.mark.statistical
@pytest.mark.parametrize("scene", ["evoked", "ecog"])
def test_each_planted_fault_is_named_with_its_remedy(scene):
    (info, data), rng = sound(scene), np.random.default_rng(0)
    for at, fault in enumerate(FAULTS, 10):
        plant(fault, data, info.sfreq, at=at, other=3, rng=rng)
    data[:, 20] = np.nan
    found = checked(info, data)
    assert found.faults.found == dict(enumerate(FAULTS, 10)) | {20: "missing"}
    assert f"Bridged: {info.ch_names[13]} to {info.ch_names[3]}. Dry" in to_mend(found)
    assert found.verdict == "Not ready: 6 things to mend"
    bad = [info.ch_names[at] for at in found.faults.found]
    assert checked(info, data, input__bad_channels=bad).may_go_on


def test_levels_are_in_the_channel_s_unit_whatever_its_offset():
    times_s = np.arange(5000) / 500
    wave = np.sqrt(2) * (20 * np.sin(20 * np.pi * times_s) + 7 * np.sin(120 * np.pi * times_s))
    info = StreamInfo("amp", 500, (Channel("a", unit="uV"), Channel("b", unit="V")))
    found = checked(info, np.column_stack((wave + 5e4 + 300 * times_s, 1e-6 * wave)))
    assert found.levels.mains_hz == 60 and found.levels.spectra[0].argmax() == 10
    for at in (0, 1):
        assert found.amount(at, found.levels.signal) == "20.0 µV"
        assert found.amount(at, found.levels.mains) == "7.0 µV"


@pytest.mark.parametrize("count", [2, 3, 4])
def test_a_bridge_among_few_channels_is_found_and_no_other(count):
    info, data = sound()
    info, data = StreamInfo("amp", info.sfreq, info.channels[:count]), data[:, :count]
    assert not checked(info, data).faults.found
    data[:, 1] = data[:, 0] + 0.1 * np.random.default_rng(0).normal(size=len(data))
    assert checked(info, data).faults.partners == {1: 0}


def test_one_signal_on_all_channels_is_not_ready():
    info, data = sound()
    assert len(checked(info, np.tile(data[:, :1], data.shape[1])).faults.found) == data.shape[1] - 1


def test_a_wrong_rate_and_losses_are_found():
    info, data = sound()
    stamps_s = np.arange(len(data)) / info.sfreq
    assert "input.sfreq=232." in to_mend(checked(info, data, stamps_s / 0.93))
    assert checked(info, data, stamps_s / 0.93, input__sfreq=232.5).may_go_on
    kept = np.delete(np.arange(len(data)), np.s_[1000:1100])
    assert "1 gap cost 4.0%" in to_mend(checked(info, data[kept], stamps_s[kept]))


def test_a_dead_trigger_stops_only_a_session_that_needs_it():
    info, data = sound()
    info = StreamInfo("amp", info.sfreq, (*info.channels, Channel("DC1", "stim")))
    line = 0.01 * np.random.default_rng(0).normal(size=len(data))
    dead = np.column_stack((data, line))
    assert "No event arrives from 'DC1'. Send a test trigger" in to_mend(checked(info, dead))
    assert checked(info, dead, cues__labels=["hand"]).may_go_on
    beside = checked(info, dead, markers=["go"], targets__events={"stop": ["stop"]})
    assert beside.may_go_on and ["'DC1'" in x.text for x in beside.findings[:2]] == [True, False]
    assert "'stop' have not come" in beside.findings[1].text
    line[1200:1210] += 5
    alive = checked(info, np.column_stack((data, line)))
    assert alive.may_go_on and alive.events == {"DC1": 1}


def test_a_trigger_that_passes_for_a_brain_channel_is_pointed_out():
    info, data = sound()
    data[:, 5] = 100 * (np.arange(len(data)) % 170 < 10)
    assert f"input.types.{info.ch_names[5]}=stim" in to_mend(checked(info, data))


@pytest.mark.slow
def test_the_exit_status_says_whether_to_go_on(fif, tmp_path):
    done = mispectrum("check", fif)
    assert done.returncode == 0 and done.stdout.endswith("Ready: go on.\n")
    info, data = sound()
    data[:, 4] = 0
    np.savetxt(
        path := tmp_path / "flat.csv",
        data,
        "%.3f",
        ",",
        header=",".join(info.ch_names),
        comments="",
    )
    done = mispectrum("check", path, "--set", "input.sfreq=250", "--json")
    facts = json.loads(done.stdout)
    assert done.returncode == 1 and not facts["go_on"] and facts["channels"][4]["fault"] == "flat"
    assert len(facts["channels"][0]["spectrum"]) == len(facts["spectrum_hz"])
    done = mispectrum("check", "--stream", "nothing", "--set", "input.wait_s=1")
    assert done.returncode == 2 and "Start the sender" in done.stderr
