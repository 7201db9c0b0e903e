"""A disk that fills up while a session records."""

import errno
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from sim_sources.files import open_recording
from sinks.session_folder.reader import read_recordings
from sinks.session_folder.xdf_writer import XdfWriter
from streamer.acquisition import xdf_recorder
from tests.support import COMMAND, info_xml, mispectrum, samples, summary

DATA = np.arange(4000, dtype="f4").reshape(2000, 2)


@pytest.fixture
def record(tmp_path, monkeypatch):
    """Record `DATA` on a disk that takes only its first quarter, and give the warnings."""
    append = XdfWriter._append

    def limited(writer, content):
        if Path(writer._file.name).parent == tmp_path and writer._size + len(content) > 10_000:
            raise OSError(errno.ENOSPC, "No space left on device")
        append(writer, content)

    def record(elsewhere, temporary):
        monkeypatch.setattr(xdf_recorder, "user_data_path", lambda *_, **__: elsewhere)
        monkeypatch.setattr("tempfile.tempdir", str(temporary))
        said = {}
        recorder = xdf_recorder.Recorder(
            tmp_path / "recording.xdf", lambda text, topic: said.update({topic: text})
        )
        for at in range(0, len(DATA), 100):
            recorder.write("amp", info_xml(), DATA[at : at + 100], np.arange(at, at + 100) / 100)
            recorder.flush()
        recorder.close()
        return " ".join(said.values())

    monkeypatch.setattr(XdfWriter, "_append", limited)
    (tmp_path / "no-disk").touch()
    (tmp_path / "other").mkdir()
    return record


@pytest.mark.parametrize("most_waiting", [1 << 26, 5000])
@pytest.mark.parametrize("places", [("other", "no-disk"), ("no-disk", "other")])
def test_the_rest_goes_to_another_disk(record, tmp_path, monkeypatch, places, most_waiting):
    monkeypatch.setattr(xdf_recorder, "_MOST_WAITING_BYTES", most_waiting)
    said = record(*(tmp_path / name for name in places))
    rest = Path(re.search(r"goes on in (.*?\.xdf)", said)[1])
    assert rest.is_relative_to(tmp_path / "other") and "; 0 samples are lost" in said
    assert os.name == "nt" or rest.parent.stat().st_mode & 0o077 == 0
    shutil.move(rest, tmp_path)
    parts = [samples(open_recording(path)) for path in read_recordings(tmp_path)]
    assert len(parts) == 2 and np.array_equal(np.vstack(parts), DATA)


def test_what_no_disk_takes_is_counted(record, tmp_path):
    said = record(tmp_path / "no-disk", tmp_path / "no-disk")
    n_lost = len(DATA) - len(samples(open_recording(tmp_path / "recording.xdf")))
    assert f"Its end is lost, {n_lost} samples" in said and "wait in memory" not in said


@pytest.mark.slow
def test_the_summary_and_the_report_of_a_full_disk_say_so(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    mounted = ["unshare", "-rm", "sh", "-c"]
    mount = 'mount -t tmpfs -o size=1700k tmpfs "$0"'
    if sys.platform != "linux" or subprocess.run([*mounted, mount, disk]).returncode:
        pytest.skip("no small disk can be mounted here")
    session = [*COMMAND, "run", "--board", "synthetic", "--reference", "PPG1", "--headless"]
    script = f'{mount} && "$@" --duration 12 --out "$0/session" && cp -r "$0/session" "$0/.."'
    subprocess.run([*mounted, script, disk, *session], check=True, timeout=180)
    last = summary(folder := tmp_path / "session")
    rest = re.search(r"goes on in (.*?\.xdf)", " ".join(last["health"]["warnings"]))[1]
    assert last["health"]["state"] == "ended"
    assert rest in (folder / "report.html").read_text("utf-8")
    shutil.move(rest, folder)
    counter = np.vstack([samples(open_recording(x)) for x in read_recordings(folder)])[:, -1]
    assert len(counter) >= 3000 and (counter == np.arange(len(counter)) % 256).all()
    assert not mispectrum("replay", folder, "--headless", "--out", tmp_path / "again").returncode
    assert summary(tmp_path / "again")["time_s"] == pytest.approx(last["time_s"], abs=0.1)
    done = mispectrum("export", folder, "--to", "bdf", "--out", tmp_path / "out")
    assert (tmp_path / "out" / "recording-2.bdf").exists() and "holds only" not in done.stderr
