"""The text of headsets' programs and OpenViBE, and rates from uneven stamps."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from processors.errors import InputError
from processors.raw_streams.sample_rate import measured_rate
from sim_sources.files import open_recording
from tests.support import drain

N = 256
EEG = np.random.default_rng(0).normal(0, 10, (N, 16)).round(2)
CODES = {40: 1, 90: 2, 200: 1}


@pytest.fixture
def opened(tmp_path):
    def opened(lines, **options):
        (tmp_path / "export.csv").write_text("\n".join(lines) + "\n")
        return open_recording(tmp_path / "export.csv", **options)

    return opened


def rows(form, separator=","):
    return [separator.join(map(str, form(n))) for n in range(N)]


def assert_holds(source, names, events, unit="uV"):
    info = source.streams[0]
    picks = [at for at, channel in enumerate(info.channels) if channel.type == "eeg"]
    assert [(info.channels[at].name, info.channels[at].unit) for at in picks] == [
        (name, unit) for name in names
    ]
    assert np.array_equal(drain(source).data[:, picks], EEG[:, : len(names)])
    assert (info.sfreq, source.event_counts) == (128, events)
    assert source.duration_s == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize("more", [[], ["SYNC", "TIME_STAMP_s", "TIME_STAMP_ms", "CQ_AF3", "GYROX"]])
def test_emotiv_with_its_labels_in_the_first_line(opened, more):
    labels = " ".join(["COUNTER INTERPOLATED AF3 T7 RAW_CQ MARKER", *more])
    head = f"title:a b, recorded:01.01.20 10.00.00, sampling:128, labels:{labels}, units:emotiv"
    body = rows(
        lambda n: [
            *(n % 128, 0, *EEG[n, :2], 500, CODES.get(n, 0)),
            *[0, n // 128, n % 128 * 8, 4, 1650 + n % 3][: len(more)],
        ]
    )
    assert_holds(opened([head, *body]), ["AF3", "T7"], {"1": 2, "2": 1})


@pytest.mark.parametrize("rate", ["128", "mot_64;eeg_128;pow_8", None])
def test_emotiv_pro(opened, rate):
    def row(n):
        # The second marker is an interval, whose end repeats its value.
        marker = {40: (1, 1, 7), 90: (2, 2, 8), 200: (-2, 3, 8)}.get(n, ("", "", ""))
        sparse = (0.5, 4, "neutral") if n % 100 == 99 else ("", "", "")
        return [1.6e9 + n / 128, n % 128, 0, *EEG[n, :2], 480, 4, *marker, int(n == 9), 4, *sparse]

    head = [f"title:a, start timestamp:1.6e9, sampling rate:{rate}, samples:{N}"] * bool(rate)
    head.append(
        "Timestamp,EEG.Counter,EEG.Interpolated,EEG.AF3,EEG.Pz,EEG.RawCq,EEG.Battery,MarkerIndex,"
        "MarkerType,MarkerValueInt,EEG.MarkerHardware,CQ.AF3,MOT.Q0,POW.AF3.Alpha,FE.EyeAction"
    )
    assert_holds(opened(head + rows(row)), ["AF3", "Pz"], {"7": 1, "8": 1, "MarkerHardware": 1})


def test_openvibe_events_have_their_own_dates_and_durations(opened):
    events = {40: ("786:33025", "0.3:0.31", "0:1.5"), 90: ("786", "0.7", "0")}
    head = "Time:128Hz,Epoch,C3,C4,Event Id,Event Date,Event Duration"
    body = rows(lambda n: [n / 128, n // 32, *EEG[n, :2], *events.get(n, ["", ""][: n % 3])])
    source = opened([head, *body])
    assert_holds(source, ["C3", "C4"], {"33025": 1, "786": 2}, unit="")
    assert [(m.stamp_s, m.duration_s) for m in source.markers] == [(0.3, 0), (0.31, 1.5), (0.7, 0)]


def test_openvibe_1_has_its_rate_in_the_first_row(opened):
    body = rows(lambda n: [n / 128, *EEG[n, :2], "" if n else 128], ";")
    assert_holds(opened(["Time (s);C3;C4;Sampling Rate", *body]), ["C3", "C4"], {}, unit="")


def test_openvibe_features_are_no_signal(opened):
    with pytest.raises(InputError, match="features or spectra"):
        opened(["Time:2,End Time,a,b,Event Id,Event Date,Event Duration", "0,1,2,3,,,"])


def mind_monitor(period_s):
    def at(n):
        moment = datetime(2020, 1, 1) + timedelta(seconds=n * period_s)
        return moment.isoformat(" ", "milliseconds")

    lines = rows(lambda n: [at(n), 0.5, *EEG[n, :2], 800, 0.1, 71, 1, 1.0, 90])
    lines.insert(65, at(64) + "," * 10 + "/Marker/1")
    return [
        "TimeStamp,Alpha_TP9,RAW_TP9,RAW_AF7,AUX_RIGHT,Gyro_X,Heart_Rate,HeadBandOn,HSI_TP9,"
        "Battery,Elements",
        at(-20) + "," * 10 + "/muse/event/connected Muse-1",
        *lines,
    ]


def test_mind_monitor_events_are_no_samples(opened):
    source = opened(mind_monitor(1 / 128))
    assert_holds(source, ["TP9", "AF7"], {"/Marker/1": 1, "/muse/event/connected Muse-1": 1})
    assert source.markers[1].stamp_s - drain(source).stamps_s[0] == pytest.approx(0.5)


def test_mind_monitor_at_one_row_a_second_is_refused(opened):
    with pytest.raises(InputError, match="interval to Constant"):
        opened(mind_monitor(1))


def tilt(n):
    return [0.01 * (n // 10 % 3), 0.02, 1.0]


BOARDS = {
    "accelerometer": (4, lambda n: [n % 100, *EEG[n, :4], *tilt(n)]),
    "analogue inputs": (8, lambda n: [n % 100, *EEG[n, :8], 0, 0, 0, 192, 500 + EEG[n, 9]]),
    "every other count": (16, lambda n: [2 * n % 256, *EEG[n], *tilt(n)]),
    "a count for each packet": (4, lambda n: [n // 12, *EEG[n, :4], 0]),
    "counter last": (8, lambda n: [*EEG[n, :8], *tilt(n), *EEG[n, 9:12], 93, n, 1]),
}


@pytest.mark.parametrize("as_frame", [False, True])
@pytest.mark.parametrize("board", BOARDS)
def test_brainflow(opened, board, as_frame):
    count, form = BOARDS[board]
    lines = rows(lambda n: np.array([*form(n), 1.7e9 + n / 128, CODES.get(n, 0)]), "\t")
    head = ["\t".join(map(str, range(len(form(0)) + 2)))] * as_frame
    source = opened(head + lines)
    first = 1 if board == "counter last" else 2
    assert_holds(source, [f"Ch{first + n}" for n in range(count)], {"1": 2, "2": 1})
    assert [channel.type for channel in source.streams[0].channels].count("counter") == 2
    assert "input.types" in source.warnings[0]


def test_an_analogue_trigger_column_stays_a_channel(opened):
    trace = (3.3 * (np.arange(N) % 64 > 50) + EEG[:, 1] / 1000).round(4)
    source = opened(["time,C3,Trigger", *rows(lambda n: [n / 128, EEG[n, 0], trace[n]])])
    assert not source.markers
    assert np.array_equal(drain(source).data[:, 1], trace)


def test_a_column_with_grouped_thousands_is_refused_and_not_left_out(opened):
    with pytest.raises(InputError, match=r"line 2: '4,200\.5' is not a number"):
        opened(["time;C3;C4", *rows(lambda n: [n / 128, 1, "4,200.5"], ";")])


def test_a_separator_at_the_end_of_a_row_may_come_and_go(opened):
    source = opened(rows(lambda n: [*EEG[n, :2], *[""] * (n % 5 == 0)]), sfreq=128)
    assert_holds(source, ["Ch1", "Ch2"], {}, unit="")


def test_minutes_and_seconds_are_not_taken_for_hours_and_minutes(opened):
    with pytest.raises(InputError, match=r"line 2: the time '12:05\.0'"):
        opened(["time,C3", *rows(lambda n: [f"12:05.{n // 32}", 1])], sfreq=128)


def stamped(way, sfreq, rng):
    number = np.arange(20 * sfreq)
    true_s, packet = number / sfreq, number // 12
    arrived_s = (packet * 12 + 11) / sfreq + rng.exponential(0.005, packet[-1] + 1)[packet]
    pause_s = 7.3 * (number > 6 * sfreq) + 0.4 * (number > 15 * sfreq)
    return {
        "rounded": true_s.round(3),
        "samples lost": true_s[rng.random(len(number)) > 0.03],
        "jitter": true_s + rng.normal(0, 0.3 / sfreq, len(number)),
        "packets that gain, then wait": true_s - packet % 4 * 0.75 / sfreq,
        "hurried within packets": true_s - number % 24 * 0.06 / sfreq,
        "counted back from arrival": arrived_s - (11 - number % 12) / sfreq,
        "bursts": arrived_s,
        "bursts with pauses": arrived_s + pause_s,
        "bursts with packets lost": arrived_s[np.isin(packet, [30, 70, 110, 150], invert=True)],
        "half-second bursts": np.ceil(2 * true_s + 1e-9) / 2 + number * 1e-9,
        "held up once": np.where((true_s > 8) & (true_s < 9), 9.0, true_s),
        "clock set back": arrived_s - 100 * (number > 9 * sfreq),
    }[way]


@pytest.mark.parametrize("sfreq", [128, 250, 256, 500])
@pytest.mark.parametrize(
    "way",
    [
        *("rounded", "samples lost", "jitter", "packets that gain, then wait"),
        *("hurried within packets", "counted back from arrival", "bursts", "bursts with pauses"),
        *("bursts with packets lost", "half-second bursts", "held up once", "clock set back"),
    ],
)
def test_the_rate_of_uneven_stamps(way, sfreq):
    stamps_s = 1000 + stamped(way, sfreq, np.random.default_rng(sfreq))
    assert measured_rate(stamps_s) == pytest.approx(sfreq, rel=1e-3)
