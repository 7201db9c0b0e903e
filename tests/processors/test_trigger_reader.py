import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from processors.signal.marker_labels import label_matches
from processors.signal.trigger_copy_detection import TriggerCopyDetector
from processors.signal.trigger_reader import TriggerReader, TriggerRules
from processors.streams import Channel, StreamInfo


def decode(columns, sfreq=200.0, cuts=(), **rules):
    """Give the events as (label, sample), the doubts, and how many samples late each came."""
    info = StreamInfo("amp", sfreq, tuple(Channel(name, "stim") for name in columns))
    reader, data = TriggerReader(info, TriggerRules(**rules)), np.column_stack([*columns.values()])
    found = []
    for piece in np.split(np.arange(len(data)), cuts):
        found += [(m, piece[0]) for m in reader.feed(data[piece], piece / sfreq)]
    found += [(m, len(data)) for m in reader.finish()]
    events = [(m.label, round(m.stamp_s * sfreq)) for m, _ in found]
    late = [given - round(m.stamp_s * sfreq) for m, given in found]
    return sorted(events, key=lambda event: event[1]), " ".join(reader.doubts), late


def pulses(onsets, width=10, size=2000, height=1.0):
    values = np.zeros(size)
    for onset, each in zip(onsets, np.broadcast_to(height, len(onsets)), strict=True):
        values[onset : onset + width] = each
    return values


def noise(size=2000, seed=0):
    return np.random.default_rng(seed).normal(size=size)


def random_train(rng):
    """Pulses at 12 to 10,000 times the noise, or without any, that fill up to half of the time."""
    sfreq = rng.choice([128, 200, 256, 500, 1000, 2048])
    period = sfreq / np.exp(rng.uniform(np.log(0.7), np.log(20)))
    gaps = np.ceil(period * rng.uniform(1, rng.choice([1, 1.6]), 12))
    onsets = (np.cumsum(gaps) + rng.uniform(0, 1.5) * sfreq).astype(int)
    width = max(1, int(np.exp(rng.uniform(0, np.log(period / 2)))))
    height = 10 ** rng.uniform(-6, 6)
    values = pulses(onsets, width, onsets[-1] + int(period), rng.choice([-1, 1]))
    spread = 10 ** rng.uniform(-4, np.log10(1 / 12)) * (rng.random() > 0.1)
    values += spread * rng.normal(size=len(values)) + rng.choice([0, rng.uniform(-10, 10)])
    if rng.random() < 0.3:  # a converter, whose step may be larger than the noise
        step = 10 ** rng.uniform(-1, 0.3) * spread or 1e-3
        values = np.round(values / step) * step
    return height * values, sfreq, onsets


def random_noise(rng):
    sfreq = rng.choice([128, 200, 240, 250, 500, 2048])
    values = lfilter([1], [1, -rng.choice([0, 0.9, 0.99, 1])], rng.normal(size=int(8 * sfreq)))
    phases = 2 * np.pi * rng.choice([50, 60]) * np.arange(len(values)) / sfreq + rng.uniform(0, 7)
    values += rng.choice([0, 0, 3, 100]) * np.sin(phases) + rng.choice([0, rng.normal(0, 100)])
    return np.round(values) if rng.random() < 0.3 else values * 10 ** rng.uniform(-6, 3), sfreq


@pytest.mark.statistical
def test_random_pulses_are_counted_exactly_and_placed_whatever_the_chunks():
    rng = np.random.default_rng(1)
    for case in range(100):
        values, sfreq, onsets = random_train(rng)
        events, *_ = decode({"DC1": values}, sfreq)
        assert len(events) == len(onsets), case
        assert np.abs([at for _, at in events] - onsets).max() <= 1, case
        assert len({label for label, _ in events}) == 1, case
        cuts = np.unique(rng.integers(1, len(values), rng.choice([3, 30, 300])))
        assert decode({"DC1": values}, sfreq, cuts)[0] == events, case


@pytest.mark.statistical
def test_noise_alone_gives_no_event_and_a_warning():
    rng = np.random.default_rng(2)
    for case in range(60):
        values, sfreq = random_noise(rng)
        events, doubts, _ = decode({"Trigger": values}, sfreq)
        assert not events, case
        assert "only noise" in doubts, case


@given(
    st.lists(
        st.tuples(st.sampled_from([0, 1, 2, -1, 0.4, 5e-6, np.nan, 1e300]), st.integers(1, 70)),
        min_size=1,
        max_size=12,
    ),
    st.integers(0, 400),
    st.sampled_from([{}, {"DC1": "codes"}, {"DC1": "falling"}]),
    st.integers(1, 40),
)
def test_any_samples_are_decoded_alike_whatever_the_chunks(levels, noisy_from, kinds, size):
    values = np.concatenate([np.full(count, level, float) for level, count in levels])
    values[noisy_from:] += 0.01 * noise(len(values))[noisy_from:]
    whole = decode({"DC1": values}, kinds=kinds)[:2]
    assert decode({"DC1": values}, cuts=range(size, len(values), size), kinds=kinds)[:2] == whole


ONSETS = list(range(300, 1900, 200))
SQUARE = pulses(ONSETS, 60)
RINGING = np.sinc(np.arange(-6, 7) * 0.8) * np.hanning(15)[1:-1]


@pytest.mark.parametrize(
    "values",
    [
        lfilter([1, -1], [1, -0.97], SQUARE),  # coupled through a capacitor
        lfilter([0.4], [1, -0.6], SQUARE),
        np.convolve(SQUARE, RINGING / RINGING.sum(), "same"),
        pulses(ONSETS, 2) - pulses(np.add(ONSETS, 2), 2),
        SQUARE + np.linspace(0, 2, 2000),
        np.roll(pulses([0, *np.add(ONSETS, 30)], 60), -30) * (np.arange(2000) < 1900),
    ],
    ids=["drooping", "slow", "ringing", "biphasic", "drifting", "begun"],
)
def test_pulses_that_are_not_square(values):
    events, *_ = decode({"DC1": values + 0.004 * noise()})
    assert [at for _, at in events] == pytest.approx(ONSETS, abs=1)


def test_a_tone_is_one_event_and_is_placed_within_a_cycle():
    events, *_ = decode({"Audio": SQUARE * np.sin(np.arange(2000) * 2.1 + 1) + 0.004 * noise()})
    assert [at for _, at in events] == pytest.approx(ONSETS, abs=3)


@pytest.mark.parametrize("values", [SQUARE + 0.02 * noise(), 5 * SQUARE])
def test_an_event_is_given_within_a_few_samples(values):
    events, _, late = decode({"DC1": values}, cuts=range(1, 2000))
    assert len(events) == len(ONSETS)
    assert max(late) <= 2


def test_a_channel_that_starts_flat_or_is_clipped_at_rest_gives_pulses():
    late = np.where(np.arange(2000) < 60, 0, 3.3 * SQUARE + 0.02 * noise())
    for values in (late, late + 1.2 * (late != 0), SQUARE * (3 + 0.02 * noise())):
        assert decode({"DC1": values})[0] == [("DC1", at) for at in ONSETS]


@pytest.mark.parametrize("unit", [1, 1e-3, 1e-6])
@pytest.mark.parametrize("error", [0, 0.04])
def test_codes_are_codes_in_any_unit(unit, error):
    values = (pulses(ONSETS, height=[5, 12] * 4) + error) * unit
    events, doubts, _ = decode({"DC1": values.astype(np.float32)})
    assert (events, doubts) == (list(zip(["5", "12"] * 4, ONSETS, strict=True)), "")


def test_settling_bits_are_no_events_but_pulses_of_one_sample_are():
    values = np.zeros(600)
    values[200:207], values[300:306] = [1, 3, 7, 7, 7, 6, 2], [1, 1, 3, 2, 2, 2]
    values[[400, 402, 500, 501, 599]] = [4, 4, 1, 3, 9]
    expected = [("7", 200), ("1", 300), ("2", 302), ("4", 400), ("4", 402), ("1", 500), ("3", 501)]
    for cuts in ((), range(1, 600)):
        assert decode({"Status": values}, cuts=cuts)[0] == [*expected, ("9", 599)]


def test_separate_lines_are_named_and_ports_keep_their_codes():
    a, b = pulses(ONSETS[::2]), pulses(ONSETS[1::2])
    labels = [label for label, _ in decode({"Trig1": a, "Trig2": 5 * b})[0]]
    assert labels == ["Trig1", "Trig2"] * 4
    assert {label for label, _ in decode({"Status": a, "Button": b})[0]} == {"1", "Button"}
    mixed = {"Trig1": a + 2 * b, "Trig2": 0 * a}
    assert "input.triggers.Trig1=codes" in decode(mixed)[1]
    assert {label for label, _ in decode(mixed, kinds={"trig*": "codes"})[0]} == {"1", "2"}


def test_a_line_that_rests_high_gives_its_falling_edges():
    events, doubts, _ = decode({"Trigger": 5 - 5 * pulses(ONSETS)})
    assert events == [("5", at) for at in ONSETS]
    assert "trigger_idle" in doubts
    assert decode({"Trigger": 5 - 5 * pulses(ONSETS)}, idle=0)[0][0] == ("5", ONSETS[0] + 10)


def test_settings_decide_what_the_samples_leave_open():
    codes = {"DC1": pulses(ONSETS, height=[1, 2] * 4) + 0.02 * noise()}
    assert "input.triggers.DC1=codes" in decode(codes)[1]
    assert [label for label, _ in decode(codes, kinds={"DC1": "codes"})[0]] == ["1", "2"] * 4
    assert [at for _, at in decode(codes, thresholds={"DC1": 1.5})[0]] == ONSETS[1::2]
    long = {"DC1": pulses(ONSETS, 160) + 0.02 * noise()}
    assert "input.triggers.DC1=falling" in decode(long)[1]
    falling = decode(long, kinds={"DC1": "falling"})[0]
    assert [at for _, at in falling] == [at + 160 for at in ONSETS]
    assert len(decode(codes, gap_s=1.5)[0]) == 1


@pytest.mark.parametrize(
    ("pattern", "fitting", "others"),
    [
        ("left_*", ["left_1", "LEFT_22", "left_"], ["cleft_1", "left"]),
        ("T?", ["T1", "t?"], ["T", "T10"]),
        ("[a]*", ["[a] b"], ["a b"]),
        ("S1?", ["Stimulus/S 12"], ["Stimulus/S  1", "Response/R 12"]),
        ("1?", ["12", "012", "Stimulus/S 12"], ["Response/R 12"]),
    ],
)
def test_patterns(pattern, fitting, others):
    assert [label for label in fitting + others if label_matches(pattern, label)] == fitting


@pytest.mark.parametrize("memory", [0, 0.95])
def test_a_copy_of_the_trigger_is_told_from_a_stimulators_artifact(memory):
    data = lfilter([1], [1, -memory], noise((2000, 8)), axis=0)
    data[:, 0] = 15 * SQUARE + noise()
    data[:, 1] = 300 * pulses(ONSETS, 1) + 0.05 * noise()
    data[:, 2] += 300 * pulses(ONSETS, 1)
    data[:, 3] += 100 * lfilter([1], [1, -0.8], pulses(ONSETS, 1))
    watch, warnings = watched(data, ONSETS)
    assert watch.found == ["a", "b"]
    assert "input.types.a=misc" in warnings[0]


def watched(data, events):
    watch, stamps_s = TriggerCopyDetector(list("abcdefgh"), 200), np.arange(len(data)) / 200
    for event in events:
        watch.mark(event / 200)
    pieces = np.array_split(np.arange(len(data)), 37)
    return watch, [text for rows in pieces for text in watch.feed(data[rows], stamps_s[rows])]


def test_uneven_steps_are_a_copy_only_if_they_keep_time_with_the_events():
    rng, data = np.random.default_rng(0), noise((4000, 8))
    onsets = np.cumsum(rng.integers(200, 300, 14))
    for onset in onsets:
        data[onset : onset + rng.integers(20, 90), 2] += 15
    assert watched(data, onsets - 6)[0].found == ["c"]
    assert watched(data, onsets + rng.integers(100, 160, 14))[1] == watched(data, [])[1] == []


def test_a_logic_level_needs_no_events_and_a_test_signal_is_no_copy():
    data = noise((4000, 8))
    levels = pulses(np.cumsum(np.random.default_rng(0).integers(200, 300, 14)), 30, 4000)
    data[:, 0] += 100 * levels
    data[:, 2] += 15 * levels
    assert watched(data, [])[0].found == ["a", "c"]
    data[:, 1] += 500 * (np.arange(4000) // 100 % 2)
    watch, warnings = watched(data, [1234, 2790])
    assert watch.found == ["a"]
    assert sum("steady square wave on 'b'" in text for text in warnings) == 1
