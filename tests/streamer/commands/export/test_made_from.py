"""A session is exported and replayed from what it read, whatever has become of those files."""

import shutil
import threading

import numpy as np
import pybv
import pytest

from processors.errors import InputError
from sinks.session_folder import made_from
from sinks.session_folder.writer import write_replayed
from streamer.chart.contacts_on_brain import AnatomySources
from streamer.cohort.find_recordings import find_jobs
from streamer.command_options import SessionOptions
from streamer.commands.export import export
from streamer.commands.replay import replay
from streamer.config import load_settings
from streamer.recordings.opening import with_folder_config
from streamer.runtime.session_inputs import keep_named_files
from tests.streamer.commands.export.made import RAS_MM, noise, plain, read_back, session, table
from tests.support import samples, summary

NO_TABLE = AnatomySources()


def brainvision(folder, seed, name="sub-01_task-a_ieeg"):
    data, told = noise(3000, 8, seed).T * 1e-6, {"sfreq": 500, "ch_names": list(RAS_MM)}
    pybv.write_brainvision(data=data, fname_base=name, folder_out=folder, overwrite=True, **told)
    return folder / f"{name}.vhdr"


def replayed(path, out, **options):
    given = {"config": "motor-ecog"} if path.is_file() else {}
    options = SessionOptions(out=out, headless=True, **given | options)
    replay([path], options, None, threading.Event(), quiet=True)
    return out


def positions(root):
    lines = next(root.rglob("*_electrodes.tsv")).read_text().splitlines()[1:]
    return {name: list(map(float, xyz)) for name, *xyz, _ in map(str.split, lines)}


def test_a_replay_is_exported_with_its_own_recording_and_sidecars(tmp_path, capsys):
    path = brainvision(own := tmp_path / "data" / "sub-01" / "ieeg", seed=0)
    (tmp_path / "data" / "channels.tsv").write_text(
        "name\ttype\n" + "".join(f"{name}\tECOG\n" for name in RAS_MM)
    )
    (own / "sub-01_task-a_events.tsv").write_text("onset\tduration\ttrial_type\n2\t0\thand\n")
    table(own / "sub-01_electrodes.tsv")
    folder = replayed(path, tmp_path / "session")
    moved = shutil.copytree(own, tmp_path / "moved", ignore=shutil.ignore_patterns("*.tsv"))

    brainvision(own, seed=1)  # another patient, with the very same header
    table(own / "sub-01_electrodes.tsv", "LPS")
    for given in ([], [path]):
        with pytest.raises(InputError, match=r"content differs.*--recording"):
            export(folder, "edf", tmp_path / "out", sources=NO_TABLE, recordings=given)
    assert not (tmp_path / "out").exists()

    given, sources = [moved / path.name], AnatomySources(space="RAS")
    export(folder, "bids", out := tmp_path / "out", sources=sources, recordings=given)
    again = read_back(out)
    assert np.abs(1e6 * samples(again) - noise(3000, 8)).max() < 0.001
    assert again.event_counts == {"hand": 1} and positions(out) == RAS_MM
    assert "Make sure" not in capsys.readouterr().err
    with pytest.raises(InputError, match="once for each"):
        export(folder, "edf", tmp_path / "two", sources=NO_TABLE, recordings=given * 2)


@pytest.mark.parametrize("fate", ["moved", "overwritten"])
def test_a_live_session_does_without_its_montage_and_events_files(tmp_path, caplog, fate):
    montage, events = table(tmp_path / "sub-1_electrodes.tsv"), tmp_path / "events.tsv"
    system = tmp_path / "sub-1_coordsystem.json"
    system.write_text('{"iEEGCoordinateSystem": "ACPC", "iEEGCoordinateUnits": "mm"}')
    events.write_text("onset\tlabel\n2\thand\n")
    named = {"input.montage": str(montage), "input.events_file": str(events)}
    plain(folder := session(tmp_path / "live", **named), noise(3000, 8), list(RAS_MM), 500)
    keep_named_files(load_settings(folder / "config.toml"), folder)
    for path in (montage, events, system):
        path.unlink()
    if fate == "overwritten":
        table(montage, "LPS")
    folder = folder.rename(tmp_path / "renamed")
    (folder / "made-from" / "input.montage" / "digitised.fif").touch()
    assert [job.files for job in find_jobs([folder])] == [(folder / "recording.xdf",)]

    export(folder, "bids", tmp_path / "out", sources=NO_TABLE)
    assert positions(tmp_path / "out") == RAS_MM
    again = summary(replayed(folder, tmp_path / "again"))
    assert again["anatomy"]["positions_mm"] == RAS_MM and "hand" in again["rankings"]
    assert ("has changed" in caplog.text) == (fate == "overwritten")
    told = with_folder_config(folder, SessionOptions(montage=str(table(montage))))
    assert told.settings().input.montage == str(montage)


def test_it_keeps_the_session_that_it_started_from_and_knows_a_large_file(tmp_path, monkeypatch):
    monkeypatch.setattr("streamer.runtime.session_inputs.LARGE_BYTES", 4)
    earlier, forward = session(tmp_path / "earlier"), tmp_path / "head-fwd.fif"
    forward.write_bytes(b"one head")
    named = {"decomposition.start_from": str(earlier), "sources.forward": str(forward)}
    plain(folder := session(tmp_path / "live", **named), noise(10, 2), ["S1", "S2"])
    keep_named_files(load_settings(folder / "config.toml"), folder)
    then = summary(earlier)
    shutil.rmtree(earlier)
    settings = with_folder_config(folder, SessionOptions()).settings()
    assert summary(tmp_path / settings.decomposition.start_from) == then
    assert settings.sources.forward == str(forward) and not list(folder.rglob("*-fwd.fif"))
    forward.write_bytes(b"two head")
    with pytest.raises(InputError, match=r"not the file that the session read.*sources\.forward"):
        with_folder_config(folder, SessionOptions())


def test_a_session_of_an_earlier_release_says_what_it_cannot_check(tmp_path, capsys):
    named = {"input.montage": str(montage := table(tmp_path / "strip.tsv"))}
    folder, path = session(tmp_path / "session", **named), tmp_path / "recording.xdf"
    write_replayed([path], folder)
    length = round(100 * summary(folder)["time_s"])
    plain(tmp_path, noise(length // 2, 8), list(RAS_MM))
    with pytest.raises(InputError, match="shorter than the session"):
        export(folder, "edf", tmp_path / "out", sources=NO_TABLE)
    path.unlink()
    plain(tmp_path, noise(length, 8), list(RAS_MM))
    export(folder, "edf", tmp_path / "out", sources=NO_TABLE)
    said = capsys.readouterr().err
    assert "no fingerprint of 'recording.xdf'" in said and f"no copy of {montage}" in said
    montage = montage.rename(tmp_path / "moved.tsv")
    with pytest.raises(InputError, match=r"is not there.*--montage"):
        export(folder, "bdf", tmp_path / "out", sources=NO_TABLE)
    export(folder, "bdf", tmp_path / "out", sources=AnatomySources(montage))


def test_a_fingerprint_covers_a_small_file_whole_and_all_parts_of_a_large_one(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(made_from, "_PIECE_BYTES", 4)
    (held := tmp_path / "recording.ds").mkdir()
    for size, n_changed in ((500, 1), (50_000, 400)):
        (path := held / "samples").write_bytes(bytes(size))
        made_from.keep(tmp_path, "run-1", held, known=[held])
        (held / ".DS_Store").write_text(str(size))
        assert made_from.is_same(tmp_path, "run-1", [held])
        for at in range(0, size - n_changed + 1, max(1, n_changed - 3)):
            path.write_bytes(bytes(at) + b"\1" * n_changed + bytes(size - at - n_changed))
            assert made_from.is_same(tmp_path, "run-1", [held]) is False
