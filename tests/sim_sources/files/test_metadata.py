from xml.sax.saxutils import escape

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processors.channels.labels import amplitude_warning, make_channel, standard_name, unique_names
from processors.errors import InputError
from processors.raw_streams.lsl_description import channel_fields, parse_description
from processors.streams import CHANNEL_TYPES, Channel
from tests.support import info_xml


def as_xml(fields):
    return "".join(
        f"<{tag}>{as_xml(value) if isinstance(value, dict) else escape(value)}</{tag}>"
        for tag, value in fields.items()
    )


def listing(*channels):
    return f"<channels>{''.join(as_xml({'channel': fields}) for fields in channels)}</channels>"


@pytest.mark.parametrize(
    ("label", "name", "standard"),
    [
        ("C3..", "C3", "C3"),
        ("Fc3.", "FC3", "FC3"),
        (" fpz", "Fpz", "Fpz"),
        ("EEG C3-REF", "EEG C3-REF", "C3"),
        ("t3", "T3", "T7"),
        ("EEG T5-LE", "EEG T5-LE", "P7"),
        ("Fp1-F7", "Fp1-F7", "Fp1-F7"),
        ("Grid 7", "Grid 7", "Grid 7"),
    ],
)
def test_names_keep_their_text_and_find_their_standard_form(label, name, standard):
    assert (make_channel(label).name, standard_name(label)) == (name, standard)


def test_names_become_unique_without_taking_one_that_is_given():
    channels = unique_names(Channel(name) for name in ["A", "A", "", "A-2", "Ch3"])
    assert [channel.name for channel in channels] == ["A", "A-3", "Ch3-2", "A-2", "Ch3"]


@pytest.mark.parametrize(
    ("kind", "labels"),
    [
        ("eog", ["EOG1", "VEOG", "hEOG left", "EEG LOC-REF"]),
        ("ecg", ["ECG", "EEG EKG1-REF"]),
        ("emg", ["EMG_flexor", "Chin EMG"]),
        ("stim", ["Status", "TRIGGER", "STI 014", "Trig1", "Marker Channel"]),
        ("counter", ["Timestamp", "Counter", "Sample\xa0Index"]),
        ("accel", ["AccX", "ACC_y", "Accel Channel 0"]),
        ("misc", ["Right AUX", "Battery Level", "GyroX"]),
        ("ecog", ["ECoG12"]),
        ("eeg", ["C3", "Temporal 1", "EXG Channel 0", "Occ1", ""]),
    ],
)
def test_a_label_corrects_the_type_eeg(kind, labels):
    assert {make_channel(label, "EEG").type for label in labels} == {kind}


@pytest.mark.parametrize(
    ("label", "declared", "unit", "kind"),
    [
        ("ACC1", "SEEG", "", "seeg"),
        ("ECOG_ref", "misc", "", "misc"),
        ("1", "OpenBCI_EEG", "", "eeg"),
        ("C3", "EEG-Quality", "", "misc"),
        ("x", "Mocap", "", "misc"),
        ("MEG1", "ref_meg", "T", "misc"),
        ("MEG1", "MEG", "fT/cm", "grad"),
        ("MEG1", "MEG", "", "mag"),
    ],
)
def test_declared_types(label, declared, unit, kind):
    assert make_channel(label, declared, unit).type == kind


@pytest.mark.parametrize(
    ("unit", "spellings"),
    [
        ("uV", ["uv", "µV", "μV", "microvolts", "microV", "Micro-Volt", "Âµv", "-6", "1e-6"]),
        ("V", ["V", "volts", "0"]),
        ("mV", ["mV", "millivolts", "-3"]),
        ("", ["", "n/a", "counts", "-5"]),
    ],
)
def test_unit_spellings(unit, spellings):
    assert {make_channel("C3", "eeg", spelling).unit for spelling in spellings} == {unit}


@pytest.mark.parametrize(
    ("unit", "size", "warns"),
    [("uV", 20, False), ("V", 20, True), ("uV", 2e-5, True), ("", 9, False)],
)
def test_an_implausible_amplitude_is_reported(unit, size, warns):
    data = size * np.random.default_rng(0).normal(size=(200, 3)) + 1000 * size
    data[:, 1], data[:5] = 0, np.nan
    channels = [Channel("a", unit=unit), Channel("flat", unit=unit), Channel("c", "misc", "V")]
    assert (amplitude_warning(channels, data) is not None) == warns


def test_a_missing_or_short_channel_list_is_filled_in():
    assert [c.name for c in parse_description(info_xml()).channels] == ["Ch1", "Ch2"]
    desc = listing({"name": "left"}, {"label": "Cz", "type": "EEG"})
    channels = parse_description(info_xml(type="EMG", count=3, desc=desc)).channels
    assert [(c.name, c.type) for c in channels] == [("left", "emg"), ("Cz", "eeg"), ("Ch3", "emg")]
    assert len(parse_description(info_xml(count=1, desc=desc)).channels) == 1


@pytest.mark.parametrize(("z", "position_m"), [("90", (0, 0, 0.09)), ("0.09", None), ("0", None)])
def test_locations_are_millimetres_that_fit_a_head(z, position_m):
    desc = listing({"location": {"X": "0", "Y": "0", "Z": z}})
    assert parse_description(info_xml(desc=desc)).channels[0].position_m == position_m


def test_the_dialect_of_mne_lsl():
    loc = {f"v{n}": str(value) for n, value in enumerate([0.01, 0.02, 0.09] + [0.0] * 9)}
    desc = listing(
        {"label": "Cz", "type": "eeg", "unit": "-6", "coord_frame": "4", "loc": loc},
        {
            "label": "M",
            "type": "grad",
            "unit": "0",
            "coord_frame": "1",
            "coil_type": "3012",
            "loc": loc,
        },
    )
    assert parse_description(info_xml(type="", desc=desc)).channels == (
        Channel("Cz", "eeg", "uV", (0.01, 0.02, 0.09)),
        Channel("M", "grad", "T/m", None, 3012),  # the device's frame is not the head's
    )


@pytest.mark.parametrize(
    ("fields", "is_markers"),
    [({}, False), ({"format": "string"}, True), ({"rate": 0}, True), ({"type": "Markers"}, True)],
)
def test_marker_streams_are_known_whatever_their_rate(fields, is_markers):
    assert parse_description(info_xml(**fields)).is_markers == is_markers


@given(
    name=st.sampled_from(["EMG score", "c3", "A<&>B", "仰卧"]),
    kind=st.sampled_from(CHANNEL_TYPES),
    position_m=st.none() | st.tuples(*[st.floats(0.01, 0.1)] * 3),
)
def test_published_channels_read_back(name, kind, position_m):
    coil = (3012, tuple(np.linspace(-1, 1, 9) / 3)) if kind in ("mag", "grad") else ()
    channel = Channel(name, kind, "uV", position_m, *coil, bad=position_m is None)
    xml = info_xml(count=1, desc=listing(channel_fields(channel)))
    assert parse_description(xml).channels == (channel,)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"name": "<"}, "XML"),
        ({"count": 10**9}, "channels"),
        ({"rate": "fast"}, "rate"),
        ({"format": "undefined"}, "format"),
    ],
)
def test_a_bad_description_is_refused(fields, cause):
    with pytest.raises(InputError, match=cause):
        parse_description(info_xml(**fields))
