"""The map in planning programs' formats, read back by other code than wrote it."""

import json
import sys

import nibabel
import numpy as np
import pytest
import SimpleITK

from processors.errors import InputError
from streamer.chart.contacts_on_brain import AnatomySources
from streamer.commands.export import export
from tests.streamer.commands.export.made import ODD_TASK, RAS_MM, contents, scan, session, table
from tests.support import mispectrum


@pytest.fixture
def folder(tmp_path):
    return session(tmp_path / "session")


def point_lists(out):
    files = {x.name.removesuffix(".mrk.json"): json.loads(x.read_text()) for x in out.iterdir()}
    return {stem: each["markups"][0] for stem, each in files.items()}


@pytest.mark.parametrize(("axes", "scale"), [("RAS", 1), ("LPS", 1), ("RAS", 1e-3)])
def test_slicer_gets_each_contact_where_its_table_has_it(folder, tmp_path, axes, scale):
    before, path = contents(folder), table(tmp_path / "strip.tsv", axes, scale)
    export(folder, "slicer", tmp_path / "out", sources=AnatomySources(path, space=axes))
    lists = point_lists(tmp_path / "out")
    said = {
        stem: {point["label"]: point["description"] for point in each["controlPoints"]}
        for stem, each in lists.items()
    }
    for each in lists.values():
        assert each["coordinateSystem"] == axes
        for point in each["controlPoints"]:
            in_ras = np.array(point["position"]) * ([-1, -1, 1] if axes == "LPS" else 1)
            assert np.abs(in_ras - RAS_MM[point["label"]]).max() < 0.01 and in_ras[0] < 0
    assert {stem: sorted(points) for stem, points in said.items()} == {
        "contacts": sorted(RAS_MM),
        "task-1-hand": ["S3", "S4"],
        "task-2-1-1-b-手": ["S6"],
        "undecided": ["S1", "S2", "S5", "S7"],
        "doubtful": ["S8"],
        "sulcus": ["S4", "S5"],
        "stimulation-positive": ["S3", "S4"],
        "stimulation-negative": ["S5"],
    }
    assert said["sulcus"]["S5"].startswith("postcentral")
    assert said["sulcus"]["S4"].startswith("precentral")
    assert said["task-1-hand"]["S3"] == "hand: +4.0 dB at 70-170 Hz, the place"
    assert (
        said["stimulation-positive"]["S4"]
        == "No. 1, S3-S4, motor, 3 mA: =hand twitch; S4-S5, no effect"
    )
    assert lists["task-2-1-1-b-手"]["name"] == ODD_TASK
    assert len({tuple(each["display"]["selectedColor"]) for each in lists.values()}) == len(lists)
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("table_axes", "name", "voxel_axes", "tilt"),
    [
        ("RAS", "t1.nii.gz", "RAS", 0),
        ("RAS", "t1.nii", "LPS", 0),
        ("LPS", "t1.nii.gz", "LAS", 0.2),
        ("RAS", "T1.mgz", "LIA", 0),
    ],
)
def test_an_overlay_has_a_left_contact_on_the_left(
    folder, tmp_path, table_axes, name, voxel_axes, tilt
):
    mri = scan(tmp_path / name, voxel_axes, tilt)
    sources = AnatomySources(table(tmp_path / "strip.tsv", table_axes), [mri], table_axes)
    export(folder, "nifti", tmp_path / "out", sources=sources)
    path = tmp_path / "out" / "task-1-hand.nii.gz"
    assert nibabel.load(path).shape == tuple(nibabel.load(mri).shape)
    assert np.allclose(nibabel.load(path).affine, nibabel.load(mri).affine, atol=1e-4)
    overlay = SimpleITK.ReadImage(str(path))  # its physical space is LPS
    values = SimpleITK.GetArrayFromImage(overlay).T
    assert set(np.unique(values)) == {0, 2.5, 4}
    for contact, effect in (("S3", 4), ("S4", 2.5)):
        voxels = np.argwhere(values == effect).tolist()
        in_ras = np.array([overlay.TransformIndexToPhysicalPoint(x) for x in voxels]) * [-1, -1, 1]
        assert np.linalg.norm(in_ras - RAS_MM[contact], axis=1).max() <= 2.51


@pytest.mark.parametrize(
    ("name", "space", "words"),
    [
        ("strip.tsv", "", "space of strip.tsv is not stated.*--space MNI"),
        ("strip.tsv", "ALS", "'ALS', which is not known"),
        ("sub-1_space-CTF_electrodes.tsv", "", "'CTF', which is not known"),
        ("sub-1_space-ACPC_electrodes.tsv", "LPS", "is in ACPC.*--space says LPS"),
        (None, "MNI", "Give their table"),
    ],
)
def test_a_space_is_never_guessed(folder, tmp_path, name, space, words):
    sources = AnatomySources(name and table(tmp_path / name), space=space)
    with pytest.raises(InputError, match=words):
        export(folder, "slicer", tmp_path / "out", sources=sources)
    assert not (tmp_path / "out").exists()


def test_nor_is_a_unit_or_an_mri_s_orientation(folder, tmp_path):
    sources = AnatomySources(table(tmp_path / "cm.tsv", scale=0.1), space="RAS")
    with pytest.raises(InputError, match=r"unit of cm\.tsv is unclear"):
        export(folder, "slicer", tmp_path / "out", sources=sources)
    nibabel.Nifti1Image(np.ones((9, 9, 9)), None).to_filename(blank := tmp_path / "blank.nii")
    (broken := tmp_path / "broken.nii").write_text("no image")
    for files, words in (
        ([blank], "does not say how it is oriented"),
        ([scan(tmp_path / "far.nii", shift_mm=300)], "Most contacts lie outside"),
        ([broken], "Cannot read.*NIfTI or MGZ"),
        ([], "--anatomy"),
    ):
        sources = AnatomySources(table(tmp_path / "strip.tsv"), files, "RAS")
        with pytest.raises(InputError, match=words):
            export(folder, "nifti", tmp_path / "out", sources=sources)


def test_nothing_is_overwritten_and_no_session_is_written_to(tmp_path):
    path = table(tmp_path / "sub-1_space-MNI305_electrodes.tsv")
    folder = session(tmp_path / "session", **{"input.montage": str(path)})
    assert mispectrum("export", folder, "--to", "slicer", "--out", tmp_path / "out").returncode == 0
    before = contents(tmp_path)
    for to, out, words in (
        ("slicer", tmp_path / "out", "already holds"),
        ("slicer", folder / "out", "lies in the session"),
        ("slicer", path / "out", "Cannot write to.*--out"),
        ("dicom", tmp_path / "other", "Choose --to from"),
        ("edf", tmp_path / "other", "Give --recording"),
    ):
        with pytest.raises(InputError, match=words):
            export(folder, to, out, sources=AnatomySources())
    assert contents(tmp_path) == before


def test_a_missing_extra_is_named(folder, tmp_path, monkeypatch):
    sources = AnatomySources(table(tmp_path / "strip.tsv"), [scan(tmp_path / "t1.nii")], "RAS")
    monkeypatch.setitem(sys.modules, "nibabel", None)
    with pytest.raises(InputError, match=r'nibabel.*pip install "nibabel>=.*" "nilearn>='):
        export(folder, "nifti", tmp_path / "out", sources=sources)
    export(folder, "slicer", tmp_path / "out", sources=sources)
    assert "sulcus" in point_lists(tmp_path / "out")
