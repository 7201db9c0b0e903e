"""A quick version of benchmarks/calibration."""

import pytest

from benchmarks.calibration import nulls, power

pytestmark = [pytest.mark.statistical, pytest.mark.slow]


def test_null_recordings_seldom_confirm_however_often_one_looks():
    simulated = [name for name, kind in nulls.KINDS.items() if not kind.files]
    found = [
        nulls.run_null(name, guided, 2 * seed + guided, duration_s=75, **{"ranking.surrogates": 99})
        for seed, name in enumerate(simulated)
        for guided in (False, True)
    ]
    confirmed, at_end, ever, over_all = map(sum, zip(*found, strict=True))
    # Of 16 runs at 5%, more than 3 is a chance of 7 in 1,000, and more than 4 of 1 in 1,000. The
    # windowed test uses all of its 5%, and the evidence less.
    assert confirmed <= 3 and at_end <= 4 and over_all <= 4
    assert ever >= 6  # the windowed test, watched all the time, is what the evidence is for


def test_a_planted_source_is_confirmed_soon_after_a_single_look_finds_it():
    runs = [power.detections("evoked", 1.0, 45, True, seed) for seed in range(4)]
    single, watched = power.events_needed(runs, 0.75)
    assert single <= watched <= 25
