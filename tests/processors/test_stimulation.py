"""Contacts' names, findings, their scores, and contacts on a picture."""

from itertools import pairwise

import numpy as np
import pytest

from processors.channels.contact_names import ContactNames
from processors.channels.electrodes import electrodes
from processors.contact_pixels import as_placed, corners, spread
from processors.errors import InputError
from processors.stimulation_findings import Counts, agreements, outcome_of

NAMES = ContactNames(["G1", "G2", "G12", "EEG LT03-Ref", "EEG LT04-Ref", "A'1", "A1", "L-1", "L-2"])


@pytest.mark.parametrize(
    ("text", "pair"),
    [
        *((text, ["G1", "G2"]) for text in ("G1-G2", "g01 – g02", "G1 2", "G1G2", "G 1 + G 2")),
        ("lt3/4", ["EEG LT03-Ref", "EEG LT04-Ref"]),
        ("A’1, A1", ["A'1", "A1"]),
        ("L-1-L-2", ["L-1", "L-2"]),
        ("G12", ["G12"]),
        *((text, None) for text in ("G1-G3", "G1-G1", "G1 G2 G12", "")),
    ],
)
def test_a_pair_is_read_as_people_write_it(text, pair):
    assert NAMES.pair(text) == pair


def test_a_name_that_fits_two_channels_fits_none():
    names = ContactNames(["G1", "G01"])
    assert (names.find("G01"), names.find("g1")) == ("G01", None)


@pytest.mark.parametrize(
    ("expected", "words", "stated"),
    [
        *(("negative", words, {}) for words in ("none", "No effect.", "NONE")),
        *(("unclear", words, {}) for words in ("hand ok", "could not name", "WNL", "motor", "+")),
        ("unclear", "none at 10 mA, then a seizure", {}),
        ("negative", "speech arrest", {"kind": "none"}),
        ("negative", "naming intact", {"positive": False}),
        ("positive", "none", {"kind": "language"}),
        ("positive", "no speech", {"positive": True}),
        ("positive", "", {"kind": "motor", "afterdischarge": True}),
        ("unclear", "", {"kind": "none", "afterdischarge": True}),
        ("unclear", "none", {"kind": "none", "positive": True}),
    ],
)
def test_an_entry_counts_as_what_it_states(expected, words, stated):
    assert outcome_of({"contacts": ["G1"], "finding": words, **stated}) == expected


def test_the_scores_of_a_strip_worked_by_hand():
    hand, tongue = ({"kind": "motor", "task": task} for task in ("hand", "tongue"))
    log = [
        {"contacts": list(pair), "finding": finding, **stated}
        for pair, finding, stated in (
            *[("AB", "none", {}), ("BC", "", hand), ("DE", "", {"kind": "none"})],
            *[("FG", "", tongue), ("JK", "hand", {"kind": "sensory"}), ("LM", "none", {})],
            *[("HI", "hand", {}), ("HI", "", hand | {"afterdischarge": True})],
            ("HI", "", hand | {"moved": True}),
        )
    ]
    letters = "ABCDEFGHIJKLM"
    confirmed = {"hand": set("CDHL"), "tongue": set("A"), "foot": set()}
    usable = set(letters) - {"M"}
    everything, hand, tongue = agreements(log, confirmed, usable, pairwise(letters))
    # With a finding: BCFGJK. Without: ADEL. H is confirmed, but untested, and does not find G.
    assert (everything.strict, everything.by_neighbour) == (Counts(1, 6, 1, 4), Counts(3, 6, 4, 4))
    # Without one for the hand: ADEFGL. J and K, whose finding names no task, do not excuse L.
    assert (hand.strict, hand.by_neighbour) == (Counts(1, 2, 4, 6), Counts(2, 2, 5, 6))
    assert (tongue.task, tongue.by_neighbour) == ("tongue", Counts(0, 2, 5, 6))


@pytest.mark.parametrize(("columns", "rows"), [(8, 8), (5, 4), (2, 6), (16, 2)])
@pytest.mark.parametrize("mirror", [1, -1])
def test_four_corners_give_a_grid_seen_in_perspective(columns, rows, mirror):
    cells = np.column_stack(np.divmod(np.arange(columns * rows), columns)[::-1])

    def camera(at):
        return (at @ [[40, 9], [-6, 38 * mirror]] + 500) / (1 + at @ [[0.004], [0.015]])

    pixels = spread(cells, camera(corners(cells)))
    np.testing.assert_allclose(pixels, camera(cells), atol=1e-6)
    names = [f"G{number + 1}" for number in range(len(cells))]
    [grid] = electrodes(names, ["ecog"] * len(names), range(len(names)))
    assert as_placed(grid, dict(enumerate(pixels))).row_length == columns


def test_a_strip_lies_between_its_ends_and_a_missing_contact_leaves_its_gap():
    cells = np.array([[0, 0], [1, 0], [2, 0], [4, 0]])
    pixels = spread(cells, np.array([[0.0, 100.0], [40.0, 20.0]]))
    assert pixels.tolist() == [[0, 100], [10, 80], [20, 60], [40, 20]]
    [strip] = electrodes(["S1", "S2", "S3", "S5"], ["ecog"] * 4, range(4))
    assert not as_placed(strip, dict(enumerate(pixels))).is_grid


@pytest.mark.parametrize(
    "clicked", [[[0, 0], [0, 90], [90, 0], [90, 90]], [[0, 0], [0, 0], [90, 90], [90, 0]]]
)
def test_corners_that_cross_or_coincide_are_refused(clicked):
    with pytest.raises(InputError, match="Click"):
        spread(np.array([[0, 0], [7, 7]]), np.array(clicked, dtype=float))
