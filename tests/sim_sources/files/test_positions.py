"""Electrode files of many programs, with their axes and units."""

import json

import mne
import nibabel
import numpy as np
import pytest

from processors.errors import InputError
from processors.streams import Channel, StreamInfo
from sim_sources.files import apply_montage, open_recording
from sim_sources.files.coordinate_spaces import known_space
from sim_sources.files.electrode_files import read_positions
from sim_sources.files.mri_and_surfaces import origin_of, read_brain
from streamer.chart.contacts_on_brain import AnatomySources, locate_contacts, matched_to_scan

SHAFT = {f"LA{n}": (-25.0 - 3.5 * n, -18.0, 52.0 + n) for n in range(1, 6)}
CAP = {
    "Fz": (0, 61, 59),
    "C3": (-61, 0, 59),
    "Cz": (0, 0, 85),
    "C4": (61, 0, 59),
    "Oz": (0, -85, 0),
}


def rows(form, points=SHAFT):
    """Fill in `form` for each point, with the letters of any axes."""
    return "".join(
        form.format(n=n, name=name, r=x, a=y, s=z, l=-x, p=-y) + "\n"
        for n, (name, (x, y, z)) in enumerate(points.items(), 1)
    )


def placed_mm(path, names, kind="seeg", space=""):
    info = StreamInfo("amp", 100, tuple(Channel(name, kind) for name in names))
    channels = apply_montage(info, str(path), space=space).channels
    return {c.name: c.position_m and tuple(np.round(c.position_m, 6) * 1e3) for c in channels}


def as_tsv(path, points=SHAFT):
    path.write_text("name\tx\ty\tz\n" + rows("{name}\t{r}\t{a}\t{s}", points))
    return path


FCSV = "# Markups fiducial file version = 5.2\n# CoordinateSystem = {}\n"
FCSV += "# columns = id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label,desc,associatedNodeID\n"
POINTS = [{"label": name, "position": [-x, -y, z]} for name, (x, y, z) in SHAFT.items()]


@pytest.mark.parametrize(
    ("name", "text", "space"),
    [
        ("a.fcsv", FCSV.format("LPS") + rows("{n},{l},{p},{s},0,0,0,1,1,1,0,{name},,,2,0"), "LPS"),
        ("a.fcsv", FCSV.format(0) + rows("vtk_{n},{r},{a},{s},0,0,0,1,1,1,0,{name},,"), "RAS"),
        ("a.csv", "label,l,p,s,defined\n" + rows("{name},{l},{p},{s},1"), "LPS"),
        (
            "a.csv",
            "Electrode,Coord_x,Coord_y,Coord_z,Label\n" + rows("{n},{r},{a},{s},{name}"),
            "tkrRAS",
        ),
        ("a.mrk.json", json.dumps({"markups": [{"controlPoints": POINTS}]}), "LPS"),
    ],
    ids=["fcsv", "old fcsv", "slicer", "rave", "markups"],
)
def test_a_programs_file_has_the_axes_that_it_states(tmp_path, name, text, space):
    (path := tmp_path / name).write_text(text)
    assert read_positions(path).space.name == space
    for named in ("", "RAS", "LPS"):
        assert np.allclose([*placed_mm(path, SHAFT, space=named).values()], [*SHAFT.values()])
    assert read_positions(path, "MNI").space.is_template


def test_of_raves_columns_the_space_chooses_among_those_that_are_filled(tmp_path):
    header = "Label,Coord_x,Coord_y,Coord_z,T1R,T1A,T1S,MNI152_x,MNI152_y,MNI152_z,"
    text = header + "MNI305_x,MNI305_y,MNI305_z\nLA1,-30,1,1,-31,1,1,0,0,0,-33,1,1\n"
    (path := tmp_path / "electrodes.csv").write_text(text)
    found = [read_positions(path, space) for space in ("", "RAS", "MNI")]
    assert [(x.space.name, round(1e3 * x.points_m[0, 0])) for x in found] == [
        ("tkrRAS", -30),
        ("ScanRAS", -31),
        ("MNI305", -33),
    ]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "labels,theta,radius,X,Y,Z\n" + rows("{name},0,0,{a},{l},{s}", CAP)),
        (
            "a.ced",
            "Number\tlabels\tsph_theta\tX\tY\tZ\n" + rows("{n}\t{name}\t0\t{a}\t{l}\t{s}", CAP),
        ),
        ("a.txt", "labels theta radius X Y Z\n" + rows("{name} 0 0 {a} {l} {s}", CAP)),
        ("a.xyz", rows("{n}\t{a}\t{l}\t{s}\t{name}", CAP)),
        ("a.xyz", rows("{n}  {r}  {a}  {s}  {name}", CAP)),
        ("a.tsv", "name\tx\ty\tz\n" + rows("{name}\t{l}\t{p}\t{s}", CAP)),
    ],
    ids=["csv", "ced", "txt", "xyz", "xyz in RAS", "unstated LPS"],
)
def test_a_cap_is_not_turned(tmp_path, name, text):
    (path := tmp_path / name).write_text(text)
    assert np.allclose([*placed_mm(path, CAP, "eeg").values()], [*CAP.values()])
    assert read_positions(path).has_sides


def test_axes_that_nothing_shows_are_marked_as_unknown(tmp_path):
    listed = read_positions(as_tsv(tmp_path / "a.tsv"))
    assert not listed.has_sides and listed.space is None and "--space" in listed.warnings[0]
    in_acpc = as_tsv(tmp_path / "sub-1_space-ACPC_electrodes.tsv")
    assert read_positions(in_acpc).has_sides and not read_positions(in_acpc, "LPS").has_sides


def test_zeros_and_points_that_were_never_placed_are_no_positions(tmp_path):
    path = as_tsv(tmp_path / "a.tsv", SHAFT | {"LA4": (0, 0, 0)})
    assert placed_mm(path, SHAFT, space="MNI")["LA4"] is None
    anatomy = locate_contacts(AnatomySources(path, space="MNI"), dict.fromkeys(SHAFT))
    assert list(anatomy["positions_mm"]) == ["LA1", "LA2", "LA3", "LA5"]
    points = [POINTS[0] | {"positionStatus": "missing"}, *POINTS[1:]]
    (path := tmp_path / "a.mrk.json").write_text(
        json.dumps({"markups": [{"controlPoints": points}]})
    )
    assert placed_mm(path, SHAFT)["LA1"] is None


@pytest.mark.parametrize("scale", [0.001, 0.1])
def test_metres_or_centimetres_that_are_called_millimetres_are_refused(tmp_path, scale):
    text = rows("{name},{r},{a},{s}", {name: scale * np.array(at) for name, at in SHAFT.items()})
    (path := tmp_path / "a.csv").write_text("name,x_mm,y_mm,z_mm\n" + text)
    with pytest.raises(InputError, match="no implant is that small"):
        read_positions(path, "MNI")


def test_a_micro_array_is_not_refused(tmp_path):
    for corner_mm, space in ((0.4, ""), (30, "RAS")):
        points = {f"M{n}": corner_mm + 0.4 * np.array([n // 4, n % 4, 0]) for n in range(16)}
        (path := tmp_path / "a.csv").write_text(
            "name,x_mm,y_mm,z_mm\n" + rows("{name},{r},{a},{s}", points)
        )
        assert np.isfinite(read_positions(path, space).head_m).all()


def test_a_bipolar_channel_lies_between_its_contacts(tmp_path):
    path = as_tsv(tmp_path / "a.tsv", SHAFT | {"RB1": (22, 8, 40)})
    names = ["LA1-LA2", "EEG LA2-3", "LA5-RB1"]
    found = placed_mm(path, names, space="RAS")
    expected = [(-30.25, -18, 53.5), (-33.75, -18, 54.5)]
    assert np.allclose([found[name] for name in names[:2]], expected) and found["LA5-RB1"] is None
    anatomy = locate_contacts(AnatomySources(path, space="RAS"), found)
    assert np.allclose([*anatomy["positions_mm"].values()], expected)
    referred = placed_mm(path, [f"LA{n}-LA5" for n in range(1, 5)], space="RAS")
    assert np.allclose([*referred.values()], [*SHAFT.values()][:4])


def mri(path, sform=2, qform=0):
    image = nibabel.Nifti1Image(np.ones((4, 4, 4), np.float32), np.eye(4))
    image.set_sform(np.eye(4), sform)
    image.set_qform(np.eye(4), qform)
    image.to_filename(path)
    return path


def test_the_sidecar_is_the_one_in_the_space_of_the_scan(tmp_path):
    raw = mne.io.RawArray(np.ones((5, 9)), mne.create_info([*SHAFT], 100, "seeg"), verbose="error")
    raw.save(path := tmp_path / "sub-1_task-a_ieeg.fif", verbose="error")
    for space in ("ACPC", "MNI152Lin", "ScanRAS"):
        as_tsv(tmp_path / f"sub-1_space-{space}_electrodes.tsv")
    about = {"iEEGCoordinateSystem": "ACPC", "IntendedFor": "anat/aligned.nii"}
    (tmp_path / "sub-1_space-ACPC_coordsystem.json").write_text(json.dumps(about))
    for files, named, expected in (
        ([], "", "MNI152Lin"),
        ([], "ScanRAS", "ScanRAS"),
        ([], "ACPC", "ACPC"),
        ([mri(tmp_path / "T1.nii")], "", "ScanRAS"),
        ([mri(tmp_path / "aligned.nii")], "", "ACPC"),
        ([mri(tmp_path / "wT1.nii", 4)], "", "MNI152Lin"),
    ):
        sources = AnatomySources(None, files, named).or_table_of("", path)
        assert locate_contacts(sources, dict.fromkeys(SHAFT), path)["space"] == expected
        first = open_recording(path, space=named, anatomy=files).streams[0].channels[0]
        assert np.allclose(first.position_m, 1e-3 * np.array(SHAFT["LA1"])) == (
            expected == "ScanRAS"
        )


@pytest.mark.parametrize(
    ("space", "name", "codes", "named", "words"),
    [
        ("MNI", "T1.nii", (2, 1), "MNI", "says that it is not"),
        ("MNI", "sub-MNI01_omnipaque.nii", (1, 1), "MNI", "says that it is not"),
        ("MNI", "T1.nii", (2, 0), "", "does not say"),
        ("MNI", "T1.nii", (2, 0), "MNI", ""),
        ("MNI", "T1_space-MNI.nii", (1, 1), "", ""),
        ("Talairach", "T1.nii", (1, 1), "Talairach", "says that it is not"),
        ("CapTrak", "T1.nii", (1, 1), "", "the nose and the ears"),
        ("ScanRAS", "T1.nii", (4, 4), "", "is normalised"),
    ],
)
def test_a_scan_in_another_space_is_refused(tmp_path, space, name, codes, named, words):
    sources = AnatomySources(None, [mri(tmp_path / name, *codes)], named)
    if not words:
        assert matched_to_scan({"space": space}, sources) == {"space": space}
        return
    with pytest.raises(InputError, match=words):
        matched_to_scan({"space": space}, sources)


def test_scans_that_contradict_themselves_or_do_not_say_are_refused(tmp_path):
    image = nibabel.load(mri(tmp_path / "a.nii"))
    image.set_qform(np.diag([-1, 1, 1, 1]), 1)
    image.to_filename(tmp_path / "b.nii")
    with pytest.raises(InputError, match="mirrors its sform"):
        origin_of(tmp_path / "b.nii")
    nibabel.freesurfer.write_geometry(tmp_path / "lh.pial", np.eye(3), np.array([[0, 1, 2]]))
    with pytest.raises(InputError, match=r"in FreeSurfer's space.*a table in tkrRAS"):
        read_brain([tmp_path / "lh.pial"], known_space("RAS"))
