import mne
import numpy as np
import pytest

from processors.channels.labels import make_channel
from processors.errors import InputError
from processors.streams import Channel, StreamInfo
from sim_sources.files import apply_montage

LOC = "1\t-90\t0.25\tC3..\n2\t0\t0\tCz..\n3\t23\t0.71\tEOG1\n"


def stream(*labels):
    return StreamInfo("amp", 100, tuple(make_channel(label) for label in labels))


def positions(info, montage=None):
    return [channel.position_m for channel in apply_montage(info, montage).channels]


def test_standard_labels_get_the_positions_that_mne_gives():
    expected = mne.create_info(["C3", "T7", "P7", "A1"], 100, "eeg").set_montage("colin27_1005")
    *found, unknown = positions(stream("EEG C3-REF", "T3", "t5..", "A1", "X"))
    assert np.allclose(found, [ch["loc"][:3] for ch in expected["chs"]], atol=1e-6)
    assert unknown is None


def test_own_positions_and_other_types_are_left_alone():
    info = StreamInfo("amp", 100, (Channel("C3", position_m=(0, 0, 0.1)), Channel("C4", "ecog")))
    assert apply_montage(info, None) == info


def test_biosemi_banks_are_not_taken_for_standard_names():
    info = stream(*(f"{bank}{n}" for bank in "ABCD" for n in range(1, 33)))
    assert set(positions(info)) == {None}
    assert None not in positions(info, "BioSemi128")
    with pytest.raises(InputError, match="there are 128"):
        apply_montage(info, "standard_1020")
    named = apply_montage(stream(*info.ch_names[:32], "Status"), "biosemi32")
    assert named.ch_names[:2] + named.ch_names[-1:] == ["Fp1", "AF3", "Status"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_loc_file_names_numbered_channels_in_order(tmp_path, encoding):
    (tmp_path / "plain.loc").write_text(LOC)
    expected = mne.channels.read_custom_montage(tmp_path / "plain.loc").get_positions()["ch_pos"]
    (tmp_path / "cap.loc").write_text(f"My cap\n\n{LOC}", encoding=encoding)
    channels = apply_montage(stream("Ch1", "Ch2", "Ch3"), str(tmp_path / "cap.loc")).channels
    assert [(c.name, c.type) for c in channels] == [("C3", "eeg"), ("Cz", "eeg"), ("EOG1", "eog")]
    assert np.allclose([c.position_m for c in channels], list(expected.values()))


@pytest.mark.parametrize(
    "text",
    [
        "name,x,y,z\nb,0.05,0,0.08\nA,-0.05,0,0.08",
        "Label;X;Y;Z\nb;5;0;8,0\nA;-5;0;8",
        "name\tx (mm)\ty (mm)\tz (mm)\nb\t50\t0\t80\nA\t-50\t0\t80",
        "name,x,y,z\nNAS,90,0,0\nLPA,0,80,0\nRPA,0,-80,0\nb,0,-50,80\nA,0,50,80",
    ],
)
def test_tables_place_by_name_in_any_unit_and_frame(tmp_path, text):
    (tmp_path / "cap.csv").write_text(text)
    found = positions(stream("a", "b"), str(tmp_path / "cap.csv"))
    assert np.allclose(found, [(-0.05, 0, 0.08), (0.05, 0, 0.08)])


def test_mni_positions_move_to_the_head_frame(tmp_path):
    path = tmp_path / "sub-1_space-MNI305_electrodes.tsv"
    path.write_text("name\tx\ty\tz\nG1\t-40\t-20\t60\n")
    to_mri = mne.read_trans(f"{mne.__path__[0]}/data/fsaverage/fsaverage-trans.fif")
    (found,) = positions(stream("G1"), str(path))
    assert np.allclose(mne.transforms.apply_trans(to_mri, found), (-0.04, -0.02, 0.06), atol=1e-3)


def test_files_that_mne_reads_may_be_utf_16(tmp_path):
    (tmp_path / "cap.sfp").write_text("E1 -5 0 8\r\n\r\nE2 5 0 8\r\n", encoding="utf-16")
    left, right = positions(stream("E1", "E2"), str(tmp_path / "cap.sfp"))
    assert left[0] == pytest.approx(-right[0])
    assert 0.04 < right[0] < 0.06


def test_a_montage_that_does_not_fit_is_refused_with_the_choices():
    with pytest.raises(InputError, match="'biosemi64'"):
        apply_montage(stream("C3"), "biosemi46")
    with pytest.raises(InputError, match=r"names no electrode.*'left'"):
        apply_montage(stream("left", "right"), "biosemi16")
