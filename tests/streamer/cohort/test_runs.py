import csv
import logging
import os
import shutil
import sys
import threading
from dataclasses import replace

import mne
import numpy as np
import psutil
import pytest
from distributed import LocalCluster

from benchmarks.cohort import results, source_fields, write_groups
from processors.errors import InputError
from sim_sources.simulation import make_scene
from streamer.cohort.dask_cluster import Failure, connect
from streamer.cohort.find_recordings import find_jobs
from streamer.cohort.group_comparison import compare
from streamer.cohort.group_table import read_groups
from streamer.command_options import SessionOptions
from streamer.commands.cohort import cohort
from streamer.commands.replay import replay
from streamer.settings import Settings
from tests.support import samples

FAST = SessionOptions(set=["ranking.surrogates=19", "sources.locate=false"])


@pytest.fixture(scope="module")
def scheduler():
    """A scheduler and a worker inside this process, which spares their imports."""
    local = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        host="127.0.0.1",
        protocol="tcp",
        processes=False,
        n_workers=1,
        threads_per_worker=1,
        dashboard_address=None,
        scheduler_kwargs=local,
        silence_logs=logging.CRITICAL,
    ) as cluster:
        yield cluster.scheduler_address


def save(path, seed):
    scene = make_scene("evoked", seed=seed, duration_s=12.0, n_channels=19)
    data = samples(scene)
    info = mne.create_info(scene.streams[0].ch_names[:-1], 250.0, "eeg")
    raw = mne.io.RawArray(1e-6 * data[:, :-1].T, info, verbose="error")
    raw.set_annotations(mne.Annotations([e.stamp_s for e in scene.events(0, 12)], 0, "=go"))
    raw.save(path, overwrite=True, verbose="error")


def rows(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_a_cohort_equals_single_replays_passes_a_bad_file_and_resumes(tmp_path, scheduler):
    data, out, stop = tmp_path / "data", tmp_path / "out", threading.Event()
    data.mkdir()
    save(data / "a.fif", 0)
    save(data / "c.fif", 1)
    (data / "b.edf").write_bytes(b"no recording")

    def run(options=FAST):
        cohort(
            [data],
            replace(options, out=out),
            groups=None,
            scheduler=scheduler,
            n_workers=None,
            stop=stop,
        )

    def states():
        return [row["state"] for row in rows(out / "recordings.csv")]

    with pytest.raises(InputError, match=r"b\.edf"):
        run()
    assert states() == ["replayed", "refused", "replayed"]
    replay([data / "c.fif"], replace(FAST, out=tmp_path / "c", headless=True), None, stop, True)
    summary, lines = results(tmp_path / "c")
    assert results(out / "sessions" / "c") == (summary, lines)
    table = [row for row in rows(out / "rankings.csv") if row["recording"] == "c"]
    assert [(row["target"], float(row["mi"])) for row in table] == [
        ("'=go", entry["mi"]) for entry in summary["rankings"]["=go"]["entries"]
    ]

    (data / "b.edf").unlink()
    (out / "sessions" / "c" / "summary.json").write_text("{")
    run()
    assert states() == ["kept", "replayed"]
    assert results(out / "sessions" / "c") == (summary, lines)
    with pytest.raises(InputError, match="other settings: 'seed'"):
        run(replace(FAST, seed=1))
    shutil.copy(data / "a.fif", data / "c.fif")
    with pytest.raises(InputError, match="since changed"):
        run()
    assert results(out / "sessions" / "c") == (summary, lines)
    assert {row["recording"] for row in rows(out / "rankings.csv")} == {"a"}


def test_a_foreign_folder_and_a_missing_dask_are_refused(tmp_path, monkeypatch):
    (tmp_path / "a.edf").touch()
    with pytest.raises(InputError, match="holds other files"):
        cohort(
            [tmp_path],
            replace(FAST, out=tmp_path),
            groups=None,
            scheduler=None,
            n_workers=None,
            stop=threading.Event(),
        )
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install .dask\[distributed\]"):
        cohort(
            [tmp_path],
            replace(FAST, out=tmp_path / "o"),
            groups=None,
            scheduler=None,
            n_workers=None,
            stop=threading.Event(),
        )
    assert not (tmp_path / "o").exists()


def test_the_local_cluster_stays_on_loopback_and_outlives_a_killed_worker(tmp_path):
    def work(flag):
        if flag is None:
            raise ValueError("broken")
        if not flag.exists():
            flag.touch()
            os._exit(9)
        return "finished"

    def listening():
        processes = [psutil.Process(), *psutil.Process().children()]
        sockets = [c for p in processes if p.is_running() for c in p.net_connections("tcp")]
        return {c.laddr for c in sockets if c.status == "LISTEN"}

    of_earlier_tests = listening()
    with connect(None, 1, 2, threading.Event()) as workers:
        found = dict(workers.each("Work", work, {"a": (tmp_path / "killed",), "b": (None,)}))
        assert {each.ip for each in listening() - of_earlier_tests} == {"127.0.0.1"}
    assert found["a"] == "finished"
    assert isinstance(found["b"], Failure) and "broken" in found["b"].message


@pytest.mark.statistical
@pytest.mark.slow
def test_the_one_link_that_differs_is_found(tmp_path, scheduler):
    table = write_groups(tmp_path, 0, 0.3, 8, 42.0)
    subjects, notes = read_groups(table, find_jobs([tmp_path]))
    with connect(scheduler, None, 1, threading.Event()) as workers:
        result, failures = compare(subjects, Settings(), workers, tmp_path, notes)
    source, sink = np.abs(result.unmixing.topographies @ source_fields().T).argmax(axis=0)[:2]
    hits = [c for c in result.connections if c.significant and c.measure == "pdc"]
    best, found = max(hits, key=lambda c: abs(c.statistic)), {(c.source, c.sink) for c in hits}
    assert (best.source, best.sink) == (source, sink)
    assert (sink, source) not in found and len(found) <= 2  # the test's level allows a stray one
    assert not failures and not notes


@pytest.mark.statistical
@pytest.mark.slow
def test_identical_groups_at_rest_show_nothing(tmp_path, scheduler):
    table, out = write_groups(tmp_path, 1, 0.0, 6, 22.0), tmp_path / "out"
    cohort(
        [tmp_path],
        replace(FAST, out=out),
        groups=table,
        scheduler=scheduler,
        n_workers=None,
        stop=threading.Event(),
    )
    tests = rows(out / "comparison.csv")
    assert len(tests) > 100 and {row["significant"] for row in tests} == {"False"}
    assert rows(out / "coupling.csv")[0]["subject"] == "'000"
    assert {row["state"] for row in rows(out / "recordings.csv")} == {"no events"}
    assert f"0 of {len(tests)} tests" in (out / "report.html").read_text("utf-8")
