"""Events whose windows last as long as they do."""

import mne
import numpy as np
import pytest

from processors.errors import InputError
from processors.evidence.candidate_onsets import draw_span
from processors.evidence.e_process import Evidence
from processors.evidence.power_scoring import StepScoring
from processors.mi.surrogate_trials import Pace
from processors.streams import Marker
from sim_sources.files import from_raw
from streamer.engine.pipeline import Engine
from streamer.engine.targets.requested import with_longest_window
from streamer.session import feed
from tests.support import NO_EXTRAS, settings

PACE = Pace(10.0, 12.0, 8)


def log10_evidence(rng, size, own=True, n_columns=400):
    """Power that rises by `size` while each of 16 blocks of 1 to 12 s lasts, in slow noise."""
    starts = 300 + np.cumsum(rng.integers(180, 240, 16))
    lengths = dict(zip(starts.tolist(), rng.choice([10, 20, 40, 120], 16).tolist(), strict=True))
    feature = np.cumsum(rng.normal(size=(starts[-1] + 605, n_columns)), axis=0)
    feature = (feature[5:] - feature[:-5]) / np.sqrt(5)
    for start, length in lengths.items():
        feature[start : start + length] += size
    scoring = StepScoring(PACE, PACE.n_steps, correlated=5)
    evidence, peaks = Evidence(n_columns, scoring), np.zeros(n_columns)
    for trial in PACE.bet_trials(list(lengths), lengths if own else None):
        assert trial.length == (lengths[trial.onset] if own else PACE.length)
        span = draw_span(trial, PACE.span_width(list(lengths), trial), rng, scoring.margins)
        evidence.bet(span, feature[span.start : span.stop])
        peaks = np.maximum(peaks, evidence.log10)
    return peaks


@pytest.mark.statistical
def test_own_windows_keep_the_evidence_valid_and_raise_it():
    assert np.mean(log10_evidence(np.random.default_rng(0), 0.0) > np.log10(20)) <= 0.05
    own, fixed = (log10_evidence(np.random.default_rng(1), 1.5, each, 20) for each in (True, False))
    assert np.median(own) > np.median(fixed) + 1


def test_a_recordings_window_reaches_the_end_of_its_longest_wanted_event():
    markers = [Marker("move", 0, 4.0), Marker("move", 20, 11.0), Marker("rest", 40, 90.0)]
    given = settings(targets__use_durations=True, targets__events={"move": "mo*"})
    assert with_longest_window(given, markers).targets.window_s == (0, 11)
    assert with_longest_window(settings(), markers) == settings()
    with pytest.raises(InputError, match="column 'duration'"):
        with_longest_window(given, [Marker("move", 0)])


@pytest.mark.statistical
def test_short_blocks_among_long_ones_are_confirmed_by_their_own_windows():
    rng = np.random.default_rng(0)
    durations_s = np.tile([8.0, 1, 1, 1, 1], 4)
    onsets_s = np.cumsum(np.r_[5, durations_s[:-1] + rng.uniform(2, 3, 19)])
    data = rng.normal(size=(4, 11_500))
    for onset_s, duration_s in zip(onsets_s, durations_s, strict=True):
        data[1, round(100 * onset_s) : round(100 * (onset_s + duration_s))] *= 3
    raw = mne.io.RawArray(1e-5 * data, mne.create_info(list("wxyz"), 100, "ecog"), verbose="error")
    source = from_raw(raw)
    source.markers = [
        Marker("move", *times_s) for times_s in zip(onsets_s, durations_s, strict=True)
    ]
    given = settings(
        targets__use_durations=True,
        filter__band_hz=[8, 30],
        decomposition__method="channels",
        **NO_EXTRAS,
    )
    engine = Engine(source.streams, with_longest_window(given, source.markers), source.event_counts)
    *_, last = feed(engine, source)
    assert last["rankings"]["move"]["place"] == "x"
