"""Every command sees the same channels and events in a hospital's export."""

import json
import pickle
import socket

import mne
import numpy as np
import pytest
from typer.testing import CliRunner

from processors.channels.labels import make_channel
from processors.errors import InputError
from processors.raw_streams.lsl_description import parse_description
from processors.streams import StreamInfo
from sim_sources.files import from_raw, open_recording
from streamer import Session, rank_raw
from streamer.commands.app import app
from streamer.engine.notices import Notices
from streamer.engine.setup.channel_picks import corrected
from streamer.engine.targets.label_routing import Router
from streamer.recordings.opening import open_input
from tests.support import NO_EXTRAS, info_xml, mispectrum, settings

SFREQ, SECONDS = 100, 24
ONSETS = np.cumsum(np.random.default_rng(0).integers(70, 110, 24)) + 100
SQUARE = np.zeros(SFREQ * SECONDS)
SQUARE[ONSETS[:, None] + np.arange(20)] = 1
SHAFTS = [f"{shaft}{n}" for shaft in ("F", "C", "FP", "AF") for n in range(1, 7)]


def noise(seed):
    return 20 * np.random.default_rng(seed).normal(size=len(SQUARE))


def write_edf(path, signals):
    """`signals` maps each label to its unit and its values, which are rounded."""
    text = f"{0:<8}{'X X X X':80}{'Startdate X X X X':80}01.01.2000.00.00"
    text += f"{256 * (len(signals) + 1):<8}{'':44}{SECONDS:<8}{1:<8}{len(signals):<4}"
    limits = (-32768, 32767) * 2
    fields = [(label, "", unit, *limits, "", SFREQ, "") for label, (unit, _) in signals.items()]
    for column, size in enumerate([16, 80, 8, 8, 8, 8, 8, 80, 8, 32]):
        text += "".join(f"{field[column]:<{size}}" for field in fields)
    data = np.rint([values for _, values in signals.values()]).reshape(-1, SECONDS, SFREQ)
    path.write_bytes(text.encode() + data.swapaxes(0, 1).astype("<i2").tobytes())
    return path


@pytest.fixture(scope="module")
def export(tmp_path_factory):
    signals = {f"POL G{n}": ("uV", noise(n)) for n in range(1, 5)}
    signals["POL DC01"] = "uV", 300 * SQUARE + noise(5)
    signals["POL DC02"] = "uV", 2000 * SQUARE
    signals["POL X1"] = "%", 97 + SQUARE
    return write_edf(tmp_path_factory.mktemp("export") / "export.edf", signals)


def inspected(path, *given):
    options = [word for each in given for word in ("--set", each)]
    result = CliRunner().invoke(app, ["inspect", str(path), "--json", *options])
    return json.loads(result.stdout) | {"warnings": result.stderr}


def decide(labels, **given):
    info = StreamInfo("amp", 100, tuple(make_channel(label) for label in labels))
    told, warnings = settings(**given), []
    # As from the process that acquires a live stream.
    streams = corrected([pickle.loads(pickle.dumps(info))], told, warnings.append)
    assert corrected(streams, told) == streams
    return streams[0].channels, warnings


@pytest.mark.parametrize("declared", ["EEG", "ECoG", "sEEG"])
def test_inputs_and_other_quantities_are_not_brain(declared):
    labels = ["POL DC01", "Photodiode", "Audio L", "EEG SpO2-Ref", "OSAT", "PR", "ainp1", "POL $A1"]
    assert {make_channel(label, declared, "uV").type for label in labels} == {"misc"}
    units = ["%", "bpm", "mmHg", "°C", "N", "g", "kOhm", "uS", "Hz", "mA", "Boolean", "ms"]
    assert [u for u in units if make_channel("X1", declared, u).type != "misc"] == []
    units = ["", "n/a", "a.u.", "counts", "µV", "?V", "Âµv", "mkV", "microvolts", "-6", "1e-6"]
    assert [u for u in units if make_channel("X1", declared, u).type != declared.lower()] == []
    assert make_channel("DC1", declared).type == ("seeg" if declared == "sEEG" else "misc")


def test_the_types_of_mne_lsls_player():
    sent = {"C3": "eeg", "R": "resp", "M": "ref_meg", "STI 001": "stim", "STI 014": "stim"}
    nodes = "".join(
        f"<channel><label>{name}</label><type>{kind}</type><unit>0</unit></channel>"
        for name, kind in sent.items()
    )
    about = parse_description(info_xml(type="", count=5, desc=f"<channels>{nodes}</channels>"))
    (info,) = corrected([StreamInfo("player", 100, about.channels)], settings())
    assert [c.type for c in info.channels] == ["eeg", "misc", "misc", "misc", "stim"]
    assert info.channels[0].unit == "V"


@pytest.mark.parametrize("labels", [SHAFTS, SHAFTS[:12], [f"POL {name}-Ref" for name in SHAFTS]])
def test_numbered_shafts_get_no_scalp_position_or_spelling(labels):
    channels, warnings = decide(labels)
    assert [(c.name, c.type, c.position_m) for c in channels] == [(n, "seeg", None) for n in labels]
    assert "input.types" in warnings[0]


def test_caps_stay_caps_and_the_user_has_the_last_word():
    cap = mne.channels.make_standard_montage("biosemi64").ch_names
    for labels in (cap, sorted(cap), ["FC5", "FC3", "FC1", "FC2", "FC4", "FC6", "C3", "C1", "C2"]):
        assert all(c.type == "eeg" and c.position_m for c in decide(labels)[0])
    banks = [f"{bank}{n}" for bank in "ABCDEF" for n in range(1, 17)]
    assert {(c.type, c.position_m) for c in decide(banks)[0]} == {("eeg", None)}
    mixed = decide(["Fz", "Cz", "C3", *SHAFTS[12:18]])[0]
    assert [c.position_m is not None for c in mixed] == [True] * 3 + [False] * 6
    channels, warnings = decide(SHAFTS, input__types={"*": "eeg"})
    assert (channels[12].name, bool(channels[12].position_m), warnings) == ("Fp1", True, [])
    for montage in ("", "standard_1020"):
        typed = decide(["FP1", "Cz"], input__types={"FP1": "ecog"}, input__montage=montage)[0]
        assert (typed[0].name, typed[0].position_m) == ("FP1", None)


def test_inspect_follows_the_settings(export, tmp_path):
    plain = inspected(export)
    assert [c["type"] for c in plain["channels"]] == ["eeg"] * 4 + ["misc"] * 3
    assert "There are pulses on 'POL DC01'" in plain["warnings"]
    assert inspected(export, "input.types.*DC01=stim")["events"] == {"POL DC01": 24}
    assert inspected(export, "input.types.*DC02=stim")["events"] == {"2000": 24}
    assert "'POL DC01' looks like a copy" in inspected(export, "input.types.*DC01=eeg")["warnings"]
    assert "only noise" in inspected(export, "input.triggers.*G1=pulses")["warnings"]
    (tmp_path / "my.toml").write_text('[input.thresholds]\n"POL DC01" = 150')
    result = CliRunner().invoke(app, ["inspect", str(export), "--config", tmp_path / "my.toml"])
    assert "24  POL DC01" in result.stdout


def test_inspect_prints_json_alone_though_the_reader_prints(tmp_path):
    (tmp_path / "a.dat").write_bytes(bytes(400))
    (tmp_path / "a.lay").write_text(
        "[FileInfo]\nFile=a.dat\nFileType=Interleaved\nSamplingRate=100\nCalibration=1\n"
        "WaveformCount=2\nDataType=0\n[ChannelMap]\nG1=1\nG2=2\n[Patient]\nSex=\nHand=\n"
        "BirthDate=-\nTestDate=01/01/2020\nTestTime=10:00:00\n"
    )
    assert inspected(tmp_path / "a.lay")["duration_s"] == 1


def test_sessions_count_what_inspect_counts_and_warn_of_a_copy(export):
    types = {"POL DC01": "eeg", "POL DC02": "stim", "POL X1": "misc"}
    given = settings(input__types=types, decomposition__method="channels", **NO_EXTRAS)
    source = open_input(export, given)
    session = Session(source.streams, given)
    for chunk in source.read(1.0):
        session.push(chunk.data, chunk.stamps_s)
    last = session.finish()
    assert {name: each["n_events"] for name, each in last["rankings"].items()} == {"2000": 24}
    assert sum("'POL DC01' looks like a copy" in w for w in last["health"]["warnings"]) == 1


def test_codes_that_a_reader_has_turned_into_volts():
    info = mne.create_info(["C3", "C4", "DC1"], SFREQ, "eeg")
    raw = mne.io.RawArray(1e-6 * np.array([noise(0), noise(1), 5 * SQUARE]), info, verbose="error")
    given = settings(input__types={"DC1": "stim"}, decomposition__method="channels", **NO_EXTRAS)
    assert rank_raw(raw, given)["rankings"]["5"]["n_events"] == 24
    raw.set_channel_types({"DC1": "stim"}, on_unit_change="ignore")
    raw.set_annotations(mne.Annotations([0.1, *ONSETS / SFREQ], 0, "5"))
    assert from_raw(raw).event_counts == {"5": 25}  # what comes both ways counts once


def test_patterns_group_labels_and_warnings_do_not_repeat():
    router = Router({"left": ["left_*"], "odd": ["a?"]}, Notices())
    assert [router.route(x) for x in ("left_7", "right_7", "a?")] == [["left"], [], ["odd"]]
    notices, said = Notices(), set()
    router = Router(None, notices, patterns=False)
    for number, label in enumerate(["*", *map(str, range(30))]):
        assert router.route(label) == [label] * (number < 6)
        router.warn_of_silence(["go"], 16 + number)
        said.update(notices.warnings)
    assert len(said) == 2


BIDS = "onset\tduration\t"


@pytest.mark.parametrize(
    ("text", "column", "events"),
    [
        (f"{BIDS}trial_type\tvalue\n1\t2\tgo\t11\n5\tn/a\tgo\t12", "", [("go", 2), ("go", 0)]),
        (f"{BIDS}trial_type\tvalue\n1\t2\tgo\t11\n5\t0\tgo\tn/a", "Value", [("11", 2)]),
        ("onset\tduration\n1\t2", "", [("event", 2)]),
        (f"{BIDS}response_time\n1\t2\t0.43", "", [("event", 2)]),
        (f"{BIDS}score\tside\n1\t2\t0.43\tleft", "", [("left", 2)]),
        (f"{BIDS}side\tcolour\n1\t2\tleft\tred", "", [("event", 2)]),
        ("onset_ms\tduration\tlabel\n1000\t500\tgo", "", [("go", 0.5)]),
        ("onset\tduration\tlabel\n1\t1,250\ta\xa0b\n2\t0.5\tc", "", [("a b", 0), ("c", 0.5)]),
        ("start\tend\tlabel\n1\t3,5\tgo", "", [("go", 2.5)]),
    ],
)
def test_the_labels_and_durations_of_a_table(export, tmp_path, text, column, events):
    (tmp_path / "cues.tsv").write_text(text)
    source = open_recording(export, events_file=tmp_path / "cues.tsv", events_column=column)
    assert [(marker.label, marker.duration_s) for marker in source.markers] == events


def test_a_column_that_is_not_there_is_refused(export, tmp_path):
    (tmp_path / "cues.tsv").write_text("onset\tvalue\n1\t2")
    with pytest.raises(InputError, match="Choose from 'onset', 'value'"):
        open_recording(export, events_file=tmp_path / "cues.tsv", events_column="code")
    with pytest.raises(InputError, match="no events table"):
        open_recording(export, events_column="code")


def test_bids_sidecars_are_inherited(tmp_path):
    root = tmp_path / "study"
    (folder := root / "sub-1" / "ses-a" / "ieeg").mkdir(parents=True)
    signals = dict.fromkeys(["FP1", "FP2"], ("uV", SQUARE))
    path = write_edf(folder / "sub-1_ses-a_task-x_run-1_ieeg.edf", signals)
    sidecars = {
        "../task-x_run-1_events.tsv": "onset\tlabel\n1\toutside",
        "task-x_events.tsv": "onset\tlabel\n1\tgo",
        "task-y_events.tsv": "onset\tlabel\n1\tother task",
        "channels.tsv": "name\ttype\nFP1\tEEG\nFP2\tEEG",
        "sub-1/sub-1_channels.tsv": "name\ttype\nFP1\tSEEG\nFP2\tSEEG",
        "sub-1/ses-a/sub-1_ses-a_electrodes.tsv": "name\tx\ty\tz\nFP1\t1\t2\t8",
        "coordsystem.json": '{"iEEGCoordinateSystem": "CTF", "iEEGCoordinateUnits": "cm"}',
        "sub-1/ses-a/ieeg/sub-1_coordsystem.json": '{"iEEGCoordinateUnits": "mm"}',
    }
    for name, text in sidecars.items():
        (root / name).write_text(text)
    source = open_recording(path)
    first = source.streams[0].channels[0]
    assert (first.name, first.type, source.event_counts) == ("FP1", "seeg", {"go": 1})
    assert first.position_m == pytest.approx((-0.002, 0.001, 0.008))


def test_a_session_says_what_it_leaves_out_and_where_osc_goes(export, tmp_path):
    out, given = tmp_path / "out", ["--channels", "POL G[123]", "--set", "input.types.*DC02=stim"]
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        given += ["--event", "左手=*", "--osc", f"127.0.0.1:{receiver.getsockname()[1]}"]
        result = mispectrum("replay", export, "--headless", "--out", out, *given)
    said = "POL G4 (not among --channels); POL DC01, POL X1 (typed misc); POL DC02 (typed stim)"
    assert said in result.stdout and said in (out / "report.html").read_text(encoding="utf-8")
    assert "左手 goes to /mispectrum/control/__" in result.stdout

    # As after a full disk, which left only the first summary.
    last = json.loads((out / "summary.json").read_text()) | {"components": [], "rankings": {}}
    last["health"]["state"] = "waiting"
    (out / "summary.json").write_text(json.dumps(last))
    (out / "components-ica.fif").unlink()
    assert "Replay the recording" in CliRunner().invoke(app, ["report", str(out)]).stderr
