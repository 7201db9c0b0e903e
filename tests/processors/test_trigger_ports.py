"""A code belongs to its port, and an event begins where its own bits do."""

import mne
import numpy as np
import pytest

from processors.errors import InputError
from sim_sources.files import from_raw
from sim_sources.files.joined_runs import align_runs
from streamer import rank_raw
from tests.processors.test_trigger_reader import ONSETS, decode, pulses
from tests.support import NO_EXTRAS, settings

LATER = np.add(ONSETS, 70).tolist()


def levels(*codes, **rules):
    values = np.repeat([0] * 20 + [*codes, 0], 10)
    events, doubts, _ = decode({"STI101": values}, **rules)
    assert decode({"STI101": values}, cuts=range(1, len(values)), **rules)[0] == events
    return [(int(label), at // 10 - 20) for label, at in events], doubts


@pytest.mark.parametrize(
    ("codes", "events"),
    [
        ((1, 257, 1), [(1, 0), (257, 1)]),
        ((1, 257, 1, 513, 1, 0, 1), [(1, 0), (257, 1), (513, 3), (1, 6)]),
        ((256, 257, 1), [(256, 0), (257, 1), (1, 1)]),
        ((257, 1), [(257, 0), (1, 0)]),
        ((1, 0, 256, 257, 256), [(1, 0), (256, 2), (257, 3), (1, 3)]),
        ((1, 2, 3, 1, 3, 1), [(1, 0), (2, 1), (3, 2), (1, 3), (3, 4), (1, 5)]),
        ((1, 255, 254, 256, 257), [(1, 0), (255, 1), (254, 2), (256, 3), (257, 4)]),
    ],
)
def test_an_event_begins_where_its_own_bits_do(codes, events):
    assert levels(*codes) == (events, "")


def test_a_return_within_a_byte_is_no_event_unless_the_user_says_so():
    events, doubts = levels(1, 33, 1)
    assert events == [(1, 0), (33, 1)] and "input.triggers.STI101=codes" in doubts
    assert levels(1, 33, 1, kinds={"STI101": "codes"}) == ([(1, 0), (33, 1), (1, 2)], "")


def test_states_that_last_are_events_though_one_holds_the_others_bits():
    values = np.repeat([0, 1, 3, 1, 3, 1], 4000)
    events, doubts, _ = decode({"STI101": values})
    assert [label for label, _ in events] == list("13131") and not doubts


def test_live_a_code_stays_with_the_port_that_sent_it_first():
    ports = {"UPPT001": pulses(ONSETS), "UPPT002": pulses(LATER) + 2 * pulses([1950])}
    for cuts in ((), range(7, 2000, 7)):
        events, doubts, _ = decode(ports, cuts=cuts)
        assert [label for label, _ in events] == ["1", "UPPT002/1"] * 8 + ["2"]
        assert "--event 'UPPT002/1'" in doubts
    events, doubts, _ = decode({"UPPT001": pulses(ONSETS), "UPPT002": pulses(ONSETS)})
    assert {label for label, _ in events} == {"1"} and not doubts


def raw_with(first, second):
    info = mne.create_info(["C3", "C4", "UPPT001", "UPPT002"], 100, ["eeg"] * 2 + ["stim"] * 2)
    noise = 1e-5 * np.random.default_rng(0).normal(size=(2, 2000))
    return mne.io.RawArray([*noise, first, second], info, verbose="error")


def test_in_a_file_only_a_code_that_means_two_things_carries_its_port():
    stimuli = pulses(ONSETS, height=[1, 2] * 4)
    buttons = pulses(LATER, height=[1, 4] * 4) + pulses(ONSETS[1:4:2], height=2)
    counts = {"2": 4, "4": 4, "UPPT001/1": 4, "UPPT002/1": 4}
    assert from_raw(raw_with(stimuli, buttons)).event_counts == counts
    runs = [from_raw(raw_with(*pair)) for pair in np.eye(2)[..., None] * pulses(ONSETS)]
    assert [run.event_counts for run in runs] == [{"1": 8}] * 2
    align_runs(runs, ["a", "b"])
    assert [run.event_counts for run in runs] == [{"UPPT001/1": 8}, {"UPPT002/1": 8}]


def test_a_session_never_joins_two_ports():
    raw = raw_with(pulses(ONSETS), pulses(LATER[:5]) + 2 * pulses(LATER[5:]))

    def counts(**events):
        given = settings(targets__events=events, decomposition__method="channels", **NO_EXTRAS)
        return {name: x["n_events"] for name, x in rank_raw(raw, given)["rankings"].items()}

    assert counts(**{"1": "1", "2": "2"}) == {"UPPT001/1": 8, "UPPT002/1": 5, "2": 3}
    assert counts(see="uppt001/1", press="UPPT002/2") == {"see": 8, "press": 3}
    with pytest.raises(InputError, match="choose from 'UPPT001/1', 'UPPT002/1'"):
        counts(see="1")
