"""A session's recording as EDF+, BDF and BIDS, read back by other code than wrote it."""

import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
import pyedflib
import pytest

from processors.errors import InputError
from sim_sources.files import open_recording
from sinks.session_folder.xdf_writer import XdfWriter
from streamer.chart.contacts_on_brain import AnatomySources
from streamer.commands.export import export
from tests.streamer.commands.export.made import RAS_MM, contents, session, table
from tests.support import info_xml, mispectrum, samples

NAMES = [*RAS_MM, "A contact with a long name", "左", "Trigger"]
LABELS = ["hand", "=SUM(A1)", '"tab\there', "手", "n/a"]
N_SAMPLES, LOST = 6001, slice(2000, 2400)


def described(name, rate, labels, kind):
    nodes = (f"<channel><label>{x}</label><unit>uV</unit></channel>" for x in labels)
    return info_xml(name, kind, len(labels), rate, desc=f"<channels>{''.join(nodes)}</channels>")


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
    folder, runs = tmp_path / "session", [fif, fif]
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


@pytest.mark.parametrize(("to", "package"), [("edf", "edfio"), ("bids", "mne_bids")])
def test_a_missing_extra_is_named(tmp_path, monkeypatch, to, package):
    record(folder := session(tmp_path / "session"), 500)
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(InputError, match=rf'{package}.*pip install "edfio>=.*" "pybv>='):
        export(folder, to, tmp_path / "out", sources=AnatomySources())
    assert not (tmp_path / "out").exists()
