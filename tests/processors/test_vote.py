"""One look among many does not decide whether a shared source is muscle."""

import numpy as np

from processors.ecog_artifacts.muscle_detection import Muscle, MuscleVote, _is_muscle

PATCH, EDGE = np.eye(16)[:, 5:9].sum(axis=1, keepdims=True), np.exp(-np.arange(16.0))[:, None]


def muscle(*fields):
    return Muscle(np.hstack(fields), 1.0, np.zeros(16, bool))


def test_a_patch_that_was_cortex_takes_two_assessments_to_become_muscle():
    vote = MuscleVote(16)
    for n_trials in (4, 6, 8, 10):
        vote.found_cortex(PATCH, n_trials)
    vote.found_muscle(muscle(PATCH, EDGE), 12)
    assert vote.muscle is None
    vote.found_muscle(muscle(PATCH, EDGE), 14)
    assert vote.muscle


def test_a_muscle_beside_a_patch_counts_at_once_and_the_patch_does_not_speak_against_it():
    vote = MuscleVote(16)
    vote.found_cortex(PATCH, 30)
    vote.found_muscle(muscle(EDGE), 4)
    vote.found_cortex(PATCH, 30)
    assert vote.muscle


def test_a_muscle_falls_once_later_assessments_call_its_field_cortex():
    vote = MuscleVote(16)
    vote.found_muscle(muscle(PATCH, EDGE), 3)
    vote.found_cortex(PATCH, 4)
    assert vote.muscle
    vote.found_cortex(PATCH, 5)
    assert vote.muscle is None


def test_cortex_that_is_found_after_a_muscle_explains_its_contacts():
    vote = MuscleVote(16)
    vote.found_muscle(muscle(EDGE), 4)
    vote.found_cortex(PATCH, 6)
    assert np.flatnonzero(vote.explained).tolist() == [5, 6, 7, 8]
    vote.found_muscle(muscle(EDGE), 8)
    assert not vote.explained.any()


def test_a_wide_source_at_the_edge_is_muscle_only_if_its_field_fades():
    rows, columns = np.divmod(np.arange(64), 8)
    at_edge, no_own_rise = columns == 0, np.zeros(64)
    patch = (abs(rows - 3) < 2) * (columns < 3) * (1 - 0.1 * columns)
    fading = np.exp(-np.hypot(rows - 3, columns + 1) / 2)
    assert not _is_muscle(patch, 2.0, no_own_rise, at_edge)
    assert _is_muscle(fading, 2.0, no_own_rise, at_edge)
