"""However a table spells and orders its contacts, none gets another's position."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processors.channels.spelling import same_channels
from processors.errors import InputError
from processors.streams import Channel, StreamInfo
from sim_sources.files import apply_montage, from_raw, open_recording
from sim_sources.files.joined_runs import align_runs
from tests.support import drain

STEMS = ["G", "Grid", "LA", "A", "A'", "T", "P", "C", "FP", "Temp", "E"]
CONTACTS = st.lists(
    st.tuples(st.sampled_from(STEMS), st.integers(1, 12)), min_size=1, max_size=30, unique=True
)
FORMS = st.tuples(
    st.sampled_from(["", "EEG ", "POL "]),
    st.sampled_from([str, str.lower, str.upper]),
    st.sampled_from(["", " ", "_", "-"]),
    st.integers(1, 3),
    st.sampled_from(["", "-Ref", "-REF1", ".."]),
)


def spelt(contact, form):
    (stem, number), (prefix, case, gap, width, suffix) = contact, form
    return f"{prefix}{case(stem)}{gap}{number:0{width}}{suffix}"


def place_m(contact):
    return pytest.approx((STEMS.index(contact[0]) / 200, contact[1] / 200, 0.05))


def table(path, rows):
    lines = [f"{name}\t{STEMS.index(stem) * 5}\t{n * 5}\t50" for name, (stem, n) in rows]
    path.write_text("\n".join(["name\tx_mm\ty_mm\tz_mm", *lines]))
    return str(path)


def placed(names, montage, kind="ecog"):
    info, said = StreamInfo("amp", 100, tuple(Channel(name, kind) for name in names)), []
    return apply_montage(info, montage, said.append).channels, " ".join(said)


@given(CONTACTS, st.data())
def test_no_spelling_order_or_padding_moves_a_contact(tmp_path_factory, contacts, data):
    ours, theirs = (
        [(spelt(each, data.draw(FORMS)), each) for each in data.draw(st.permutations(contacts))]
        for _ in range(2)
    )
    # Either may lack some, but not the one that shows them to be of one implant.
    shared, n_ours, n_theirs = ours[0][1], *data.draw(st.tuples(*[st.integers(1, 30)] * 2))
    ours = ours[:n_ours]
    theirs = [row for at, row in enumerate(theirs) if at < n_theirs or row[1] == shared]
    path = table(tmp_path_factory.getbasetemp() / "names.tsv", theirs)
    channels, said = placed([name for name, _ in ours], path)
    listed = {contact for _, contact in theirs}
    for channel, (name, contact) in zip(channels, ours, strict=True):
        assert channel.name == name
        assert channel.position_m == (place_m(contact) if contact in listed else None)
    assert ("no position" in said) == any(contact not in listed for _, contact in ours)


@given(st.permutations(range(1, 13)), st.sampled_from(["G", "A", "Ch"]))
def test_a_table_with_another_stem_goes_by_number(tmp_path_factory, order, stem):
    rows = [(f"Grid{n}", ("Grid", n)) for n in order]
    path = table(tmp_path_factory.getbasetemp() / "stem.tsv", rows)
    channels, said = placed([f"{stem}{n}" for n in range(1, 13)], path)
    kept = "Grid" if stem == "Ch" else stem
    assert [(c.name, c.position_m) for c in channels] == [
        (f"{kept}{n}", place_m(("Grid", n))) for n in range(1, 13)
    ]
    assert f"by number: {stem}1 is Grid1" in said


def test_only_inputs_are_named_in_order_and_only_from_a_table_in_order(tmp_path):
    rows = [(f"{stem}{n}", (stem, n)) for stem in ("LA", "Temp") for n in range(1, 11)]
    inputs, path = [f"Ch{n}" for n in range(1, 21)], table(tmp_path / "a.tsv", rows)
    channels, said = placed(inputs, path)
    assert channels[10].name == "Temp1" and "Ch20 is Temp10" in said
    with pytest.raises(InputError, match="names no electrode"):
        placed([f"G{n}" for n in range(1, 21)], path)
    with pytest.raises(InputError, match="does not list its contacts in order"):
        placed(inputs, table(tmp_path / "a.tsv", sorted(rows)))


@pytest.mark.parametrize(
    ("ours", "theirs", "implanted", "same"),
    [
        (["EEG T3-LE", "Cz"], ["CZ", "T7"], (), {0: 1, 1: 0}),
        (["T7"], ["T3"], [0], {}),
        (["T3", "T7"], ["T7"], (), {1: 0}),
        (["G1", "G01"], ["G01", "g1"], (), {1: 0}),
    ],
)
def test_a_name_that_could_be_two_is_neither(ours, theirs, implanted, same):
    assert same_channels(ours, theirs, implanted) == same


def raw_of(names, values, bads=()):
    info = mne.create_info(list(names), 100, "eeg")
    info["bads"] = list(bads)
    return mne.io.RawArray(np.repeat(np.c_[values], 100, axis=1), info, verbose=False)


def test_sidecars_match_by_the_same_rule_and_name_what_they_miss(tmp_path):
    raw_of(["POL G1", "POL G2", "POL G3"], [1, 2, 3]).save(tmp_path / "a_raw.fif", verbose=False)
    (tmp_path / "a_raw_channels.tsv").write_text("name\ttype\nG03\tECOG\nG02\tEMG\nG01\tECOG")
    table(tmp_path / "a_raw_electrodes.tsv", [("g 1", ("G", 1))])
    source = open_recording(tmp_path / "a_raw.fif")
    found = [(c.type, c.position_m) for c in source.streams[0].channels]
    assert found == [("ecog", place_m(("G", 1))), ("emg", None), ("ecog", None)]
    assert "no position for 'POL G3'" in " ".join(source.warnings)


def test_runs_are_matched_by_name_and_share_their_bad_channels():
    first = from_raw(raw_of(["G1", "G2", "G3"], [1, 2, 3]))
    second = from_raw(raw_of(["G03", "G01", "G02"], [3, 1, 2], ["G02"]))
    align_runs([first, second], ["a", "b"])
    assert drain(second).data[0].tolist() == [1, 2, 3]
    for run in (first, second):
        assert [c.bad for c in run.streams[0].channels] == [False, True, False]
    with pytest.raises(InputError, match="only one of them: 'G3', 'G4'"):
        align_runs([first, from_raw(raw_of(["G1", "G2", "G4"], [1, 2, 4]))], ["a", "b"])


@pytest.mark.parametrize(
    ("beside", "stem", "count", "kind"),
    [
        ("Front", "Temp", 6, "seeg"),
        ("ECoG", "POL ACC", 6, "ecog"),
        ("Front", "ACC", 3, "accel"),
        ("Front", "AUX", 6, "misc"),
        ("Ch", "Temp", 6, "misc"),
    ],
)
def test_a_numbered_series_among_contacts_is_brain(beside, stem, count, kind):
    names = [f"{beside}{n}" for n in range(1, 7)] + [f"{stem}{n}" for n in range(1, count + 1)]
    source = from_raw(raw_of(names, np.ones(len(names)), names[-1:]))
    *series, bad = source.streams[0].channels[6:]
    assert {channel.type for channel in series} == {kind} and bad.type == kind and bad.bad
    assert any("taken for brain" in text for text in source.warnings) == (kind in ("seeg", "ecog"))
