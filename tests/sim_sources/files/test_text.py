import numpy as np
import pytest

from processors.errors import InputError
from sim_sources.files import open_recording, read_text
from tests.support import drain

SIGNAL = "time,C3,Fühler,Marker\n" + "".join(
    f"{n / 100},{n + 0.5},{-n},{7 * (n == 20)}\n" for n in range(50)
)
EVENTS = "onset,duration,label\n0.105,0,Zäh\n0.3,0.1,go on\n"
SAVED_AS = {
    "plain": lambda text: text.encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16, no mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
}
TYPED_AS = {
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "spaces": lambda text: text.replace(",", " , ").encode(),
    "empty rows": lambda text: text.replace("\n", "\n\n,,\n-,--,-\n").encode(),
    "title": lambda text: f"Session 3, left hand\nSubject,12\n\n{text}".encode(),
    "capitals": lambda text: (text[:5].upper() + text[5:]).encode(),
}


@pytest.fixture
def save(tmp_path):
    def save(content, name="signal.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.mark.parametrize("way", SAVED_AS)
def test_text_is_the_same_however_it_is_saved(save, way):
    assert read_text(save(SAVED_AS[way](EVENTS))) == EVENTS


@pytest.mark.parametrize("way", SAVED_AS | TYPED_AS)
def test_tables_are_the_same_however_they_are_written(save, way):
    write = (SAVED_AS | TYPED_AS)[way]
    source = open_recording(save(write(SIGNAL)), events_file=save(write(EVENTS), "events.csv"))
    got = drain(source)
    assert (source.streams[0].sfreq, source.streams[0].ch_names) == (
        100,
        ["C3", "Fühler", "Marker"],
    )
    assert np.array_equal(got.data[:, :2], np.c_[np.arange(50) + 0.5, -np.arange(50)])
    assert got.markers == [("Zäh", 0.105), ("go on", 0.3)]
    assert source.event_counts == {"7": 1, "Zäh": 1, "go on": 1}


@pytest.mark.parametrize(
    ("title", "start", "per_second"),
    [("timestamps", 1.7e9, 1), ("Timestamp", 1.7e9, 1000), ("Time (ms)", 0, 1000)],
)
def test_rounded_stamps_with_a_gap_give_the_rate(save, title, start, per_second):
    times_s = np.round(np.r_[:600, 900:1500] / 256, 3)
    text = f"{title},C3\n" + "".join(f"{(start + t) * per_second:.3f},1\n" for t in times_s)
    source = open_recording(save(text))
    assert source.streams[0].sfreq == 256
    assert np.allclose(drain(source).stamps_s - start, times_s, rtol=0, atol=1e-6)


def test_words_in_a_marker_column_and_missing_values(save):
    text = "time,C3 [µV],event\n0,1,\n0.01,,left\n0.02,3,left\n0.03,4\n0.04,5,left\n0.05"
    source = open_recording(save(text))
    got = drain(source)
    assert [(c.name, c.unit) for c in source.streams[0].channels] == [("C3", "uV")]
    assert np.array_equal(got.data[:, 0], [1, np.nan, 3, 4, 5], equal_nan=True)
    assert got.markers == [("left", 0.01), ("left", 0.04)]
    assert "cut short" in source.warnings[0]


@pytest.mark.parametrize(
    ("head", "row", "types"),
    [
        ("", "{n},2.5", ["eeg", "eeg"]),
        (",C3\n", "{n},2.5", ["counter", "eeg"]),
        ("C3 EOG\nuV uV\n", "{n} 2.5", ["eeg", "eog"]),
        ("C3,EOG,Marker\n(uV),,\n", "{n},2.5,", ["eeg", "eog", "stim"]),
        ("time,1,2\n", "{n},{n},2.5", ["eeg", "eeg"]),
        (
            "%OpenBCI Raw EEG Data\n%Sample Rate = 200.0 Hz\n",
            "{n}, 2.5, 1, 1, 1, 0, 0, 0, 12:00:01.5",
            ["counter", *["eeg"] * 4, *["accel"] * 3],
        ),
    ],
)
def test_layouts(save, head, row, types):
    text = head + "\n".join(row.format(n=n) for n in range(9))
    source = open_recording(save(text), sfreq=None if "Rate" in head else 200)
    assert [channel.type for channel in source.streams[0].channels] == types
    assert drain(source).data[:, :2].tolist() == [[n, 2.5] for n in range(9)]
    assert source.duration_s == pytest.approx(9 / 200)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("C3,C4\n1,2\n3,4\n", "gives no rate"),
        ("time,C3\n0,1\n4,2\n8,3\n", "time_ms"),
        (SIGNAL.replace("30.5", "oops"), "line 32: 'oops' is not a number"),
        (SIGNAL.replace("30.5", "30,5"), "line 32: there are 5 values for 4 columns"),
        (SIGNAL.replace("30.5", '"1,305"'), "line 32: the comma in '1,305'"),
    ],
)
def test_an_ambiguous_recording_is_refused_with_the_cause(save, text, cause):
    with pytest.raises(InputError, match=cause):
        open_recording(save(text))


@pytest.mark.parametrize(
    "text",
    ["onset,value\n0.2,7", "Onset (ms),code\n200,7", "sample,type\n20,7", "time,what\n1000.2,7"],
)
def test_event_times_and_codes_that_repeat_the_trigger_channel(save, text):
    late = "time,C3,Marker\n" + "".join(f"{1000 + n / 100},1,{7 * (n == 20)}\n" for n in range(50))
    source = open_recording(save(late), events_file=save(text, "events.csv"))
    assert drain(source).markers == [("7", 1000.2)]
    assert source.event_counts == {"7": 1}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("onset,label\n200,go", "onset_ms"),
        ("latency,type\n20,go", "header with 'onset'"),
        ("onset,label\n0,2,go", "line 2"),
        ("onset,a,b\n0.2,x,y", "which column"),
        ("onset,label\n", "no events"),
    ],
)
def test_an_ambiguous_events_table_is_refused_with_the_cause(save, text, cause):
    with pytest.raises(InputError, match=cause):
        open_recording(save(SIGNAL), events_file=save(text, "events.csv"))
