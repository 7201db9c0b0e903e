import csv

import pytest

from processors.cohort.result_types import Cohort, ReplayOutcome
from processors.errors import InputError
from sinks.cohort import write_cohort_report, write_cohort_tables
from sinks.safe_tables import as_text
from streamer.cohort.find_recordings import find_jobs
from streamer.cohort.group_comparison import check_sizes
from streamer.cohort.group_table import read_groups


def jobs_of(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    return find_jobs([folder])


def test_bids_runs_are_joined_in_order_and_other_files_are_passed_over(tmp_path):
    jobs = jobs_of(
        tmp_path,
        *(f"sub-01/eeg/sub-01_task-a_run-{run}_eeg.vhdr" for run in (10, 2)),
        "sub-01/eeg/sub-01_task-a_run-2_eeg.eeg",
        "sub-01/eeg/sub-01_task-a_run-2_events.tsv",
        *(f"sub-02/meg/sub-02_task-a_split-0{part}_meg.fif" for part in (1, 2)),
        "derivatives/sub-01/eeg/sub-01_task-b_eeg.edf",
        "participants.tsv",
    )
    assert {job.name: [file.name for file in job.files] for job in jobs} == {
        "sub-01_task-a": [f"sub-01_task-a_run-{run}_eeg.vhdr" for run in (2, 10)],
        "sub-02_task-a": ["sub-02_task-a_split-01_meg.fif"],
    }


def test_plain_files_get_distinct_names_and_count_once(tmp_path):
    names = ("a/x.edf", "b/X.edf", "y.edf", "y.bdf", "notes.txt", "o/cohort.toml", "o/z.fif")
    jobs = jobs_of(tmp_path, *names)
    assert [job.name for job in jobs] == ["a_x", "b_X", "y_bdf", "y_edf"]
    assert find_jobs([tmp_path, tmp_path / "y.edf"]) == jobs
    with pytest.raises(InputError, match="There is no file"):
        find_jobs([tmp_path / "z.edf"])


@pytest.fixture
def read(tmp_path):
    jobs = jobs_of(tmp_path, "S1R1.edf", "S1R2.edf", "S10R1.edf", "sub-01_task-a_eeg.edf", "q.edf")

    def read(text, encoding="utf-8"):
        (tmp_path / "groups.csv").write_text(text, encoding=encoding)
        return read_groups(tmp_path / "groups.csv", jobs)

    return read


def test_a_subject_holds_all_its_recordings_however_the_table_was_saved(read):
    subjects, notes = read("Study\n\nGroup;Subject\nÄ;s1\nä ;S10R1.edf\n007;01\nn/a;q\n", "utf-16")
    assert [(s.name, s.group, [job.name for job in s.jobs]) for s in subjects] == [
        ("s1", "Ä", ["S1R1", "S1R2"]),
        ("S10R1.edf", "Ä", ["S10R1"]),
        ("01", "007", ["sub-01_task-a"]),
    ]
    assert "'q'" in notes[0]
    with pytest.raises(InputError, match="too small"):
        check_sizes(subjects, 0.05)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("S1,a\n1,b", "line 3: '1' fits no recording"),
        ("S1,a\nS1R2,b", "already listed under 'S1'"),
        ("S1,a\nS10,b\nq,c", "needs two"),
    ],
)
def test_an_ambiguous_table_is_refused(read, rows, message):
    with pytest.raises(InputError, match=message):
        read(f"subject,group\n{rows}\n")


def test_labels_stay_text(tmp_path):
    risky = ["=1+1", "+1", "-1", "@x", "\t=1", "007", "1e5", "1-2", "1.10", "MARCH1", "true", "'a"]
    assert all(as_text(label).startswith("'") for label in risky)
    assert [as_text(label) for label in ("T1", "12", "mark2", "a;=1")] == [
        "T1",
        "12",
        "mark2",
        "a;'=1",
    ]
    cohort = Cohort([ReplayOutcome("007", "refused", "<script>")], "", {"007": "=A1"})
    write_cohort_tables(tmp_path, cohort, {})
    with (tmp_path / "recordings.csv").open(encoding="utf-8-sig") as file:
        assert list(csv.reader(file))[1] == ["'007", "'=A1", "refused", "'<script>", "", "", ""]
    page = write_cohort_report(tmp_path, cohort, {}).read_text("utf-8")
    assert "&lt;script&gt;" in page and "<script>" not in page
