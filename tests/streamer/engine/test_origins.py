"""A muscle and a tugged lead follow the task as well as cortex does."""

import numpy as np
import pytest

from benchmarks.hazards.outcomes import outcome
from benchmarks.hazards.scenes import HazardCase
from processors.snapshot_trim_and_upgrade import completed
from sim_sources.simulation import make_scene
from sinks.drawing import site_words, verdict_words
from streamer import Channel, StreamInfo
from tests.streamer.engine.made import Made
from tests.support import ranking, snapshots

GRID = [[f"c{6 * row + column}" for column in range(6)] for row in range(6)]
ROWS, COLUMNS = np.divmod(np.arange(36), 6)


class Operation(Made):
    """A grid of 6 by 6, whose contacts' own noise falls as cortex does."""

    def __init__(self, duration_s=48):
        super().__init__(n_channels=36, sfreq=1000, duration_s=duration_s, interval_s=3.5)
        self.data = np.column_stack([self.cortex() for _ in range(36)]) + 5 * self.cortex()[:, None]
        self.moving = self.during(0.1, 1.4)

    def cortex(self):
        hz = np.fft.rfftfreq(len(self.times_s), 1 / self.sfreq).clip(min=30)
        return np.fft.irfft(np.fft.rfft(self.noise()) * (110 / hz) ** 1.5)

    def respond(self, *columns, shared=0.0):
        common = np.sqrt(shared) * self.cortex()
        for column in columns:
            self.data[:, column] += 2 * self.moving * (common + np.sqrt(1 - shared) * self.cortex())
        return self

    def tense(self):
        """Four sources beyond the first column."""
        for row in (0.5, 2, 3, 4.5):
            field = np.exp(-np.hypot(ROWS - row, COLUMNS + 1) / 2)
            self.data += 8 * np.outer(self.moving * self.noise((30, 400)), field)
        return self

    def tug(self, column, times_s=None):
        if times_s is None:
            times_s = self.onsets_s + self.rng.uniform(0.1, 1.4, (3, len(self.onsets_s)))
        for time_s in times_s.ravel():
            since_s = self.times_s - time_s
            self.data[:, column] += 60 * (since_s >= 0) * np.exp(-np.abs(since_s) / 0.15)
        return self

    def mapped(self, **overrides):
        return self.snapshots("motor-ecog", input__layout=GRID, **overrides)


def discs(snapshot):
    found = ranking(snapshot)["sites"]
    return {site["channel"] for site in found if site_words.standing(snapshot, site) == "responds"}


def ever(shown, of):
    return set().union(*map(of, shown))


def foci(snapshot):
    return ranking(snapshot)["foci"]


def test_a_muscle_alone_gives_no_disc_and_no_place():
    shown = Operation().tense().mapped()
    assert not ever(shown, discs) and not ever(shown, foci)
    (reason, doubted), *others = site_words.doubtful(shown[-1], "go").items()
    assert reason == "muscle" and not others
    assert ranking(shown[-1])["hidden"] and set(doubted) <= set(ranking(shown[-1])["hidden"])
    assert verdict_words.verdict(shown[-1], "go").headline == "No brain source"


def test_cortex_is_found_under_a_muscle():
    shown = Operation().respond(13, 22).tense().mapped()
    assert discs(shown[-1]) == ever(shown, discs) == {"c13", "c22"}
    assert ranking(shown[-1])["place"] and ever(shown, foci) <= {"c13", "c22"}
    assert not {"c13", "c22"} & set(ranking(shown[-1])["hidden"])


@pytest.mark.slow
def test_a_muscle_in_the_first_trials_alone_is_forgotten():
    made = Operation(duration_s=60).respond(13)
    made.moving = made.during(0.1, 1.4, slice(3))
    shown = made.tense().mapped()
    assert ever(shown, lambda each: ranking(each)["hidden"]) and not ranking(shown[-1])["hidden"]
    assert ever(shown, discs) == discs(shown[-1]) == {"c13"}


def test_a_tugged_lead_is_marked_and_is_never_the_place():
    shown = Operation().respond(22).tug(7).mapped()
    assert ever(shown, discs) == ever(shown, foci) == {"c22"}
    assert "c7" in site_words.doubtful(shown[-1], "go")["movement"]
    assert "doubtful (movement)" in verdict_words.verdict(shown[-1], "go").detail


def test_cortex_is_found_between_its_own_lead_s_steps():
    assert discs(Operation().respond(7).tug(7).mapped()[-1]) == {"c7"}


def test_a_contact_that_pops_at_any_time_is_not_doubted():
    made = Operation().respond(7)
    last = made.tug(7, made.rng.uniform(0, 48, 8)).mapped()[-1]
    assert discs(last) == {"c7"} and not site_words.doubtful(last, "go")


@pytest.mark.slow
def test_a_contact_that_pops_in_most_trials_is_a_disc_by_what_lies_between_the_pops():
    made = Operation(duration_s=60).respond(7)
    assert discs(made.tug(7, made.rng.uniform(0, 60, 25)).mapped()[-1]) == {"c7"}


@pytest.mark.slow
def test_uneven_tugs_are_doubted_before_they_are_shown_to_follow_the_task(recordings):
    found = outcome(recordings, HazardCase(tugs=True, n_contacts=(0, 0)), seed=20_013)
    assert found.n_doubted == 3 and not (found.wrong_place or found.false_disc)


@pytest.mark.parametrize(
    ("columns", "shared"),
    [((0, 5, 33), 0.0), (np.flatnonzero((ROWS < 3) & (COLUMNS < 4)), 0.7)],
    ids=["at the edge", "twelve that share"],
)
@pytest.mark.slow
def test_cortex_alone_is_not_doubted(columns, shared):
    shown = Operation().respond(*columns, shared=shared).mapped()
    assert discs(shown[-1]) == {f"c{column}" for column in columns}
    assert not any(site_words.doubtful(each, "go") or ranking(each)["hidden"] for each in shown)


@pytest.mark.slow
def test_one_task_s_muscle_gives_no_disc_to_any_target():
    made = Operation(duration_s=100)
    made.labels[made.rng.permutation(len(made.labels)) % 2 == 0] = "speak"
    made.moving = made.during(0.1, 1.4, made.labels == "speak")
    contrast = {"targets__contrasts": [["speak", "go"]]}
    unjudged = made.tense().mapped(artifacts__label=False, **contrast)[-1]
    assert site_words.count_confirmed(unjudged, "speak")
    last = made.mapped(**contrast)[-1]
    assert ranking(last, "speak")["hidden"] and not ranking(last, "go")["hidden"]
    assert not any(site_words.count_confirmed(last, target) for target in last["rankings"])


def test_contacts_that_the_amplifier_calls_eeg_are_judged_too():
    made = Operation().tense()
    made.info = StreamInfo("made", 1000, tuple(Channel(f"c{n}", "eeg", "uV") for n in range(36)))
    shown = made.mapped()
    assert not ever(shown, discs) and "muscle" in site_words.doubtful(shown[-1], "go")


@pytest.mark.slow
def test_a_scalp_muscle_is_doubted_and_the_fall_in_beta_is_not():
    scene = make_scene("motor", seed=1, duration_s=120, strength=1.5, hazards=("muscle",))
    last = snapshots(scene, "motor-eeg")[-1]
    found = {site["channel"]: site for site in ranking(last)["sites"]}
    doubted = site_words.doubtful(last, "move")["muscle"]
    assert all(found[name]["effect"] > 0 for name in doubted)
    field = dict(zip(last["channels"], np.abs(scene.truth[0].topography), strict=True))
    assert field[ranking(last)["place"]] > 0.5 * max(field.values())


def test_an_earlier_release_s_snapshot_has_nothing_hidden():
    last = Made(duration_s=8).snapshots("motor-ecog")[-1]
    del ranking(last)["hidden"], ranking(last)["answers"]
    assert ranking(completed(last))["hidden"] == [] and ranking(completed(last))["answers"] is None
