import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processors.cue_schedule import CueSequence, make_schedule
from processors.errors import InputError


def given_cues(sequence, start_s, stop_s):
    times_s = np.arange(start_s, stop_s, 0.01).tolist()
    return [(label, s) for s in times_s if (label := sequence.advance(s))]


@given(st.integers(1, 5), st.integers(1, 4), st.integers(0, 1000))
def test_the_order_is_balanced_at_every_moment_and_the_rests_keep_their_limits(
    count, repeats, seed
):
    labels = list("abcde"[:count])
    sequence = CueSequence(make_schedule(labels, 0.2, (0.1, 0.3), repeats, seed))
    sequence.resume(0.0)
    order, times_s = zip(*given_cues(sequence, 0, 12), strict=True)
    assert sequence.is_over and len(order) == count * repeats
    assert all(sorted(order[at : at + count]) == labels for at in range(0, len(order), count))
    assert ((np.diff(times_s) > 0.29) & (np.diff(times_s) < 0.52)).all()


def test_a_pause_gives_no_cue_and_a_finished_task_drops_out_until_it_is_wanted_again():
    sequence = CueSequence(make_schedule(["a", "b", "c"], 0.2, (0.1, 0.3), 0, 0))
    assert not given_cues(sequence, 0, 2)
    sequence.resume(2)
    sequence.leave_out(["b"])
    cues = given_cues(sequence, 2, 10)
    assert {label for label, _ in cues} == {"a", "c"} and np.diff([s for _, s in cues]).std() > 0.02
    sequence.leave_out([])
    assert {label for label, _ in given_cues(sequence, 10, 14)} == {"a", "b", "c"}
    sequence.pause()
    assert not given_cues(sequence, 14, 16) and sequence.shown is None and not sequence.is_over


@pytest.mark.parametrize(
    ("labels", "hold_s", "rest_s"),
    [(["a", "A"], 1, ()), (["a", " "], 1, ()), (["a"], 0, ()), (["a"], 1, (2, 1))],
)
def test_a_schedule_that_cannot_work_is_refused(labels, hold_s, rest_s):
    with pytest.raises(InputError):
        make_schedule(labels, hold_s, rest_s, 1, 0)
