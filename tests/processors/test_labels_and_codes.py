import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processors.signal.marker_labels import label_matches, marker_text, normalise_label
from processors.signal.trigger_codes import CodeReader


def decode(values, **options):
    markers = CodeReader(**options).feed(np.array(values), np.arange(len(values)))
    return [(marker.label, marker.stamp_s) for marker in markers]


def test_forms_of_one_marker_are_matched_alike():
    forms = [7, 7.0, np.int32(7), np.float32(7), "007", " 7 ", b"7\0", "7.0", "+7"]
    assert {normalise_label(form) for form in forms} == {"7"}
    assert normalise_label(" Left   HAND ") == "left hand"
    assert normalise_label("1.10") != normalise_label("1.1")


def test_the_shown_form_keeps_the_original():
    shown = [
        marker_text(value) for value in (" Go ", "é".encode(), b"\xe9\x81", 3.0, np.float32(0.1))
    ]
    assert shown == [" Go ", "é", "é\x81", "3", "0.1"]


@pytest.mark.parametrize(
    ("label", "found_by", "not_by"),
    [
        ("Stimulus/S255", ["S255", "s 255", "255", "stimulus/S255"], ["25", "R255", "Stimulus"]),
        ("Stimulus/S  1", ["S1", "1", "Stimulus/S1"], ["11", "Response/S1"]),
        ("Response/R255", ["R255"], ["255", "S255"]),
        ("Comment/go", ["go"], ["no go"]),
        ("S  1", ["S1"], ["1"]),
        ("T1", ["t1"], ["1", "T01"]),
        ("hand/left", ["Hand/Left"], ["left"]),
    ],
)
def test_labels_are_found_and_not_confused(label, found_by, not_by):
    assert [wanted for wanted in found_by + not_by if label_matches(wanted, label)] == found_by


def test_events_are_changes_to_a_code():
    assert decode([3, 3, 0, 5, 5, np.nan, 5, 4.9999, 2, 0, np.inf, 2]) == [
        ("5", 3),
        ("2", 8),
        ("2", 11),
    ]


def test_idle_levels_of_amplifiers():
    assert decode([-1, 4, -1, 4]) == [("4", 1), ("4", 3)]
    assert decode([-8191999, -8191995, -8191999]) == [("5", 1)]
    assert decode([255, 254, 255, 0], idle=255) == [("254", 1), ("0", 3)]


def test_state_bits_are_masked():
    status = [1 << 16, (1 << 16) + 5, 1 << 20, 0xFF00 + 202]
    assert decode(status) == [("5", 1), ("65482", 3)]
    assert decode(status, mask=0xFF) == [("5", 1), ("202", 3)]


@given(
    st.lists(st.sampled_from([0, 1, 2, -1, -7, np.nan]), max_size=30), st.lists(st.integers(0, 30))
)
def test_decoding_does_not_depend_on_chunks(values, cuts):
    reader = CodeReader()
    pieces = np.split(np.arange(len(values)), sorted(cuts))
    markers = [m for piece in pieces for m in reader.feed(np.array(values)[piece], piece)]
    assert [(marker.label, marker.stamp_s) for marker in markers] == decode(values)
