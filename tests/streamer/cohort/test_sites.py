"""A cohort's sites and places, also beside a session from before there were any."""

import csv
import json
import shutil

import pytest

from processors.cohort.result_types import Cohort, ReplayOutcome
from processors.errors import InputError
from sinks.cohort import write_cohort_report, write_cohort_tables
from sinks.session_folder.reader import read_summary
from streamer import load_settings
from streamer.cohort.find_recordings import MARK
from streamer.cohort.result_folder import Store
from tests.sinks.display.made import site, with_sites
from tests.support import ROOT

OLD = ROOT / "tests" / "fixtures" / "format-1"


def test_the_tables_and_the_page(tmp_path):
    given = site("E1"), site("E2", confirmed_at_s=9.0), site("E3", expected=False)
    summaries = {"new": with_sites(*given, place="E1", foci=["E1", "E2"]), "old": read_summary(OLD)}
    cohort = Cohort(
        [
            ReplayOutcome("new", "replayed"),
            ReplayOutcome("old", "kept"),
            ReplayOutcome("x", "failed"),
        ],
        "",
    )
    write_cohort_tables(tmp_path, cohort, summaries, {"new": {"move": [(20.0, "E1")]}, "old": {}})

    def lines(name):
        with (tmp_path / name).open(encoding="utf-8-sig") as file:
            return ["|".join(row) for row in csv.reader(file)][1:]

    assert lines("recordings.csv") == [
        "new||replayed||move: E1|2|move: E1, E2",
        "old||kept||||",
        "x||failed||||",
    ]
    assert lines("targets.csv") == [
        "new||move|14|Confirmed at E1, also E2|E1|20.0|-3.0|dB|[14.0, 30.0]|2|1|0|9.0|E1, E2|",
        "old||go|26|Confirmed at C4|||||||||||",
    ]
    assert len(lines("sites.csv")) == 32
    assert lines("sites.csv")[1].startswith("new||move|E1|True|12.0|5.0|-3.0|dB|")
    page = write_cohort_report(tmp_path, cohort, summaries).read_text("utf-8")
    assert "new: move. Confirmed at E1, also E2. Full size: 3.0 dB." in page
    assert "old: go. Confirmed at C4. Map of components." in page


def test_an_old_session_resumes_unless_a_contrast_is_asked_of_it(tmp_path):
    store = Store(tmp_path)
    session = shutil.copytree(OLD, store.session("old"))
    (session / "origin.json").write_text(json.dumps({"settings": {"seed": 0}}))
    (session / "report.html").touch()
    (tmp_path / MARK).touch()
    store.check(load_settings("motor-eeg"))
    assert store.origin("old")
    with pytest.raises(InputError, match=r"other settings: 'targets\.contrasts'"):
        store.check(load_settings("motor-eeg", {"targets.contrasts": [["a", "b"]]}))
