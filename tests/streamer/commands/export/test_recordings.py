"""A session's recording as EDF+, BDF and BIDS, read back by other code than wrote it."""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import tracemalloc
from pathlib import Path

import mne
import mne_bids
import numpy as np
import pyedflib
import pytest

from processors.errors import InputError
from sim_sources.files import open_recording
from sinks.session_folder.result_tables import add_triggers
from sinks.session_folder.xdf_writer import XdfWriter
from streamer.chart.contacts_on_brain import AnatomySources
from streamer.commands.export import export
from tests.streamer.commands.export.made import (
    ODD_TASK,
    RAS_MM,
    contents,
    described,
    noise,
    plain,
    read_back,
    session,
    table,
)
from tests.support import ROOT, info_xml, mispectrum, samples

NAMES = [*RAS_MM, "A contact with a long name", "左", "Trigger"]
LABELS = ["hand", "=SUM(A1)", '"tab\there', "手", "n/a"]
N_SAMPLES, LOST = 6001, slice(2000, 2400)


def record(folder, sfreq):
    """Give the samples, with NaN for those that are lost, and each event's sample."""
    rng, numbers = np.random.default_rng(0), np.arange(N_SAMPLES)
    data = (30 * rng.normal(size=(N_SAMPLES, 11)) + 500 * np.arange(11)).astype(np.float32)
    data[:, -1] = 0
    data[4000:4010, -1] = 200
    data[LOST] = np.nan
    kept, events = np.isfinite(data[:, 0]), dict(zip(LABELS, range(500, 5500, 1000), strict=True))
    # Stamps come in bunches of 8, and the true rate is a little off.
    stamp_s = np.polynomial.Polynomial([1000, 1 / (sfreq * 1.0002)])
    writer = XdfWriter(folder / "recording.xdf")
    signal = writer.add_stream(described("amp", sfreq, NAMES, "ECoG"))
    writer.write(signal, data[kept], stamp_s(numbers // 8 * 8 + 7)[kept])
    markers = writer.add_stream(info_xml("task", "Markers", 1, 0, "string"))
    writer.write(markers, np.array(LABELS, object)[:, None], stamp_s(np.array([*events.values()])))
    glove, glove_s = (
        writer.add_stream(described("glove", 50, ["Grip"], "Force")),
        np.arange(999, 1030, 0.02),
    )
    writer.write(glove, (glove_s[:, None] - 1000).astype(np.float32), glove_s)
    writer.close()
    return data, events | {"200": 4000, "BAD_ACQ_SKIP": LOST.start}


@pytest.mark.parametrize(("to", "sfreq"), [("edf", 500), ("bdf", 1000), ("edf", 1017.2526)])
def test_edf_has_the_samples_to_a_step_and_the_events_to_a_sample(tmp_path, capsys, to, sfreq):
    folder = session(tmp_path / "session")
    (data, events), before = record(folder, sfreq), contents(folder)
    export(folder, to, tmp_path / "out", sources=AnatomySources())
    with pyedflib.EdfReader(str(tmp_path / "out" / f"recording.{to}")) as file:
        assert file.getSignalLabels() == [*RAS_MM, "A contact with~9", "~10", "Trigger", "Grip"]
        rate = file.getSampleFrequency(0)
        assert rate == pytest.approx(sfreq, rel=1e-7) and file.getPhysicalDimension(0) == "uV"
        for at, column in enumerate(data.T):
            told = file.getSignalHeader(at)
            step = (told["physical_max"] - told["physical_min"]) / (
                told["digital_max"] - told["digital_min"]
            )
            assert np.nanmax(np.abs(file.readSignal(at)[:N_SAMPLES] - column)) <= step * (at < 10)
        assert file.readSignal(11)[5000] == pytest.approx(5000 / sfreq, abs=0.005)
        onsets_s, durations_s, texts = file.readAnnotations()
    found = dict(zip(texts[::-1], onsets_s[::-1] * rate, strict=True))
    events |= {"Note: =cough\there 咳": 2.5 * sfreq}
    assert len(found) == len(events)
    for label, sample in events.items():
        assert abs(found[label.replace("\t", "\\t")] - sample) <= 1, label
    assert durations_s[list(texts).index("BAD_ACQ_SKIP")] * rate == pytest.approx(400, abs=1)
    assert "~10\t左" in (tmp_path / "out" / "recording-labels.tsv").read_text("utf-8")
    assert "shortened" in capsys.readouterr().err and contents(folder) == before


def validated(root):
    """Give the codes of the errors that BIDS' own validator finds."""
    command = [Path(sys.executable).with_name("bids-validator-deno"), root, "--json"]
    env = os.environ | {"DENO_NO_UPDATE_CHECK": "1"}
    found = json.loads(subprocess.run(command, capture_output=True, env=env, timeout=120).stdout)
    return {each["code"] for each in found["issues"]["issues"] if each["severity"] == "error"}


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines(), delimiter="\t"))


def test_the_validator_passes_bids_and_it_holds_samples_events_and_positions(tmp_path):
    folder, root = session(tmp_path / "session"), tmp_path / "bids"
    data, events = record(folder, 500)
    sources = AnatomySources(table(tmp_path / "strip.tsv", "LPS"), space="LPS")
    export(folder, "bids", root, sources=sources, subject="P7")
    assert validated(root) == set()
    own = root / "sub-P7" / "ieeg"
    raw = mne.io.read_raw(own / "sub-P7_task-mapping_run-1_ieeg.vhdr", verbose="error")
    assert raw.ch_names == [*NAMES, "Grip"]
    assert np.nanmax(np.abs(1e6 * raw.get_data()[:10].T - data[:, :10])) < 0.001
    found = {x["trial_type"]: int(x["sample"]) for x in rows(next(own.glob("*_events.tsv")))}
    guarded = {"=SUM(A1)": "'=SUM(A1)", '"tab\there': "'\"tab\\there", "n/a": "'n/a"}
    for label, sample in events.items():
        assert abs(found[guarded.get(label, label)] - sample) <= 1, label
    placed = rows(own / "sub-P7_space-ScanRAS_electrodes.tsv")[:8]
    assert {x["name"]: [float(x[axis]) for axis in "xyz"] for x in placed} == RAS_MM
    (own / "sub-P7_task-mapping_run-1_ieeg.json").unlink()
    assert validated(root)


@pytest.mark.slow
def test_a_replay_exports_the_files_that_it_read(fif, tmp_path):
    folder, runs = tmp_path / "session", [fif, shutil.copyfile(fif, tmp_path / "second_raw.fif")]
    assert not mispectrum(
        "replay", *runs, "--duration", 6, "--headless", "--out", folder
    ).returncode
    for to in ("bids", "bdf"):
        export(folder, to, tmp_path / to, sources=AnatomySources())
    assert validated(tmp_path / "bids") == set()
    source = open_recording(fif)
    for path in (tmp_path / "bdf" / "recording-2.bdf", *tmp_path.glob("bids/*/eeg/*2_eeg.vhdr")):
        again = open_recording(path)
        assert again.event_counts == source.event_counts
        assert np.abs(samples(again) - samples(source)).max() < 1e-9
    with pytest.raises(InputError, match="no BIDS label"):
        export(folder, "bids", tmp_path / "other", sources=AnatomySources(), subject="a b")


@pytest.mark.parametrize("to", ["edf", "bdf", "bids"])
def test_fired_triggers_missing_values_and_a_killed_session_are_marked(tmp_path, capsys, to):
    folder = session(tmp_path / "session", state="live")
    add_triggers([(ODD_TASK, 3.25, 1003.25, 0.1, 1.0), ("n/a", 7.5, 1007.5, None, None)], folder)
    with (folder / "triggers.tsv").open("a") as file:
        file.write("9.1\tha")
    data = noise(1000, 3)
    data[200:500, 1], data[:, 2] = np.nan, np.inf
    plain(folder, data, ["S1", "S2", "S3"])
    export(folder, to, out := tmp_path / "out", sources=AnatomySources())
    again = read_back(out)
    found = {x.label: (x.stamp_s, x.duration_s) for x in again.markers}
    assert found.pop(f"Trigger fired: {ODD_TASK}")[0] == pytest.approx(3.25)
    assert found.pop("Trigger fired: n/a")[0] == pytest.approx(7.5)
    assert found.pop("Missing: S2") == (2, 3) and found.pop("Missing: S3") == (0, 10)
    assert found.keys() == {"Session cut short", "Note: =cough\\there 咳"}
    assert np.ptp(samples(again)[199:500, 1]) == 0
    for said in (capsys.readouterr().err, next(out.rglob("*export*.txt")).read_text("utf-8")):
        assert "cut short" in said and "'S2', 'S3' lack values" in said
        assert to == "bids" or "cannot mark a channel as bad, which 'S2', 'S3'" in said
    assert to != "bids" or [c.bad for c in again.streams[0].channels] == [False, True, True]


def test_a_stored_session_s_triggers_are_exported_at_their_stamps(tmp_path):
    folder = ROOT / "tests" / "fixtures" / "format-1-triggers"
    export(folder, "bdf", tmp_path, sources=AnatomySources())
    fired_s = [x.stamp_s for x in read_back(tmp_path).markers if x.label == "Trigger fired: left"]
    first_s = open_recording(folder / "recording.xdf").tracks[0].start_s
    stamps_s = [float(row["stamp"]) - first_s for row in rows(folder / "triggers.tsv")]
    assert len(fired_s) == 11 and fired_s == pytest.approx(stamps_s, abs=0.002)


@pytest.mark.parametrize(("gap_s", "kept_s"), [(1800, 1800), (1e9, 2)])
def test_a_gap_keeps_its_length_unless_the_clock_has_leapt(tmp_path, capsys, gap_s, kept_s):
    data, stamps_s = noise(1000, 2), np.arange(1000) / 100 + gap_s * (np.arange(1000) >= 500)
    data[:, 1] = 9 * (np.arange(1000) // 10 == 70)
    plain(folder := session(tmp_path / "session"), data, ["S1", "Trigger"], stamps_s=stamps_s)
    export(folder, "edf", tmp_path / "out", sources=AnatomySources())
    with pyedflib.EdfReader(str(tmp_path / "out" / "recording.edf")) as file:
        found = {text: times_s for *times_s, text in zip(*file.readAnnotations(), strict=True)}
    assert found["9"][0] == pytest.approx(7 + kept_s)
    assert found["BAD_ACQ_SKIP"] == pytest.approx([5, kept_s])
    is_told = "Gap of 1000000000 s, shortened" in found and "leap" in capsys.readouterr().err
    assert is_told == (gap_s != kept_s)


def test_a_stream_that_ends_early_is_not_written_as_a_steady_signal(tmp_path):
    writer = XdfWriter((folder := session(tmp_path / "session")) / "recording.xdf")
    for name, label, n_samples in (("amp", "S1", 1000), ("glove", "Grip", 400)):
        stream = writer.add_stream(
            described(name, 100, [label], "ECoG" * (name == "amp") or "Force")
        )
        writer.write(stream, noise(n_samples, 1), np.arange(n_samples) / 100)
    writer.close()
    export(folder, "bdf", tmp_path / "out", sources=AnatomySources())
    (missing,) = (x for x in read_back(tmp_path / "out").markers if x.label == "Missing: Grip")
    assert (missing.stamp_s, missing.duration_s) == pytest.approx((5, 5), abs=0.02)


@pytest.mark.parametrize("to", ["edf", "bdf", "bids"])
def test_every_trigger_code_comes_back_as_it_was(tmp_path, to):
    data = noise(4000, 2)
    data[:, 1] = np.repeat(np.r_[0:256, 2**15 - 2 : 2**15 + 2, 2**16 - 140 : 2**16], 10)
    plain(folder := session(tmp_path / "session"), data, ["S1", "Trigger"])
    export(folder, to, tmp_path / "out", sources=AnatomySources())
    assert np.array_equal(samples(read_back(tmp_path / "out"))[:, 1], data[:, 1])


@pytest.mark.parametrize(
    ("to", "sfreq", "count"), [("edf", 3051.7578, 256), ("bdf", 24414.0625, 200)]
)
def test_a_record_stays_within_what_edflib_reads(tmp_path, to, sfreq, count):
    data, names = noise(2000, count), [f"G{n}" for n in range(count)]
    plain(folder := session(tmp_path / "session"), data, names, sfreq)
    export(folder, to, tmp_path / "out", sources=AnatomySources())
    with pyedflib.EdfReader(str(tmp_path / "out" / f"recording.{to}")) as file:
        assert file.getSampleFrequency(0) == pytest.approx(sfreq, rel=1e-8)
        assert np.abs(file.readSignal(count - 1)[:2000] - data[:, -1]).max() < 0.01


def test_16_bits_that_are_too_few_are_told_of(tmp_path, capsys):
    data = noise(1000, 2)
    data[500, 1] = 3e6
    plain(folder := session(tmp_path / "session"), data, ["S1", "S2"])
    export(folder, "edf", tmp_path / "out", sources=AnatomySources())
    assert "too few for the range of 'S2'." in capsys.readouterr().err


@pytest.mark.parametrize("to", ["edf", "bids"])
def test_memory_does_not_grow_with_the_recording(tmp_path, to):
    peaks = []
    for length in (40_000, 160_000):
        names = [f"G{n}" for n in range(64)]
        plain(folder := session(tmp_path / str(length)), noise(length, 64), names, 4000)
        tracemalloc.start()
        export(folder, to, tmp_path / f"out{length}", sources=AnatomySources())
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_a_second_subject_joins_a_data_set_that_has_been_edited(tmp_path, capsys):
    plain(folder := session(tmp_path / "session"), noise(1000, 8), list(RAS_MM))
    root, sources = tmp_path / "bids", AnatomySources(table(tmp_path / "strip.tsv"), space="MNI")
    export(folder, "bids", root, sources=sources, subject="P1")
    assert "MNI305 is written" in capsys.readouterr().err
    system = json.loads(next(root.rglob("sub-P1_space-MNI305_coordsystem.json")).read_text())
    assert system["iEEGCoordinateSystem"] == "MNI305"
    assert json.loads(next(root.rglob("*_ieeg.json")).read_text())["Manufacturer"] == "n/a"
    (root / "participants.tsv").write_text("participant_id\tage\nsub-P1\t41")
    before = contents(root)
    export(folder, "bids", root, sources=AnatomySources(), subject="P2")
    after = contents(root)
    assert {path.name for path in before if before[path] != after[path]} == {"participants.tsv"}
    assert [tuple(x.values()) for x in rows(root / "participants.tsv")] == [
        ("sub-P1", "41"),
        ("sub-P2", "n/a"),
    ]
    assert validated(root) == set()
    path = mne_bids.BIDSPath("P1", task="mapping", run=1, datatype="ieeg", root=root)
    assert mne_bids.read_raw_bids(path, verbose="error").get_channel_types() == ["ecog"] * 8
    with pytest.raises(InputError, match=r"already holds sub-P2.*--subject"):
        export(folder, "bids", root, sources=AnatomySources(), subject="p2")
    assert contents(root) == after


def test_meg_goes_into_a_fif_in_tesla(tmp_path):
    data, folder = noise(1000, 3), session(tmp_path / "session", **{"input.types.STI101": "stim"})
    data[:, 2] = 217 * (np.arange(1000) // 10 == 50)
    plain(folder, data, ["MEG:左", "MEG2", "STI101"], kind="MEG", unit="fT")
    export(folder, "bids", root := tmp_path / "bids", sources=AnatomySources())
    path = mne_bids.BIDSPath("01", task="mapping", run=1, datatype="meg", root=root)
    raw = mne_bids.read_raw_bids(path, verbose="error")
    assert (
        raw.get_channel_types() == ["mag", "mag", "stim"] and "217" in raw.annotations.description
    )
    assert pytest.approx(data, rel=1e-6) == raw.get_data().T * [1e15, 1e15, 1]
    assert raw.get_data("stim").max() == 217 and validated(root) == set()


@pytest.mark.skipif(sys.platform == "win32", reason="it has no SIGTERM to catch")
def test_an_export_that_is_terminated_leaves_nothing(tmp_path, monkeypatch, request):
    def terminated(run, path):
        path.write_text("half")
        assert path.parent.stat().st_mode == tmp_path.joinpath("session").stat().st_mode
        assert signal.getsignal(signal.SIGTERM)  # or the tests would end here
        signal.raise_signal(signal.SIGTERM)

    plain(folder := session(tmp_path / "session"), noise(100, 2), ["S1", "S2"])
    monkeypatch.setattr("streamer.commands.export.write_edf", terminated)
    before = signal.signal(signal.SIGTERM, signal.SIG_DFL)  # a command run earlier leaves its own
    request.addfinalizer(lambda: signal.signal(signal.SIGTERM, before))
    with pytest.raises(SystemExit, match="143"):
        export(folder, "edf", tmp_path / "new" / "out", sources=AnatomySources())
    assert not (tmp_path / "new").exists() and not signal.getsignal(signal.SIGTERM)
