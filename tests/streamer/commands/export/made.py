"""A finished session with a left strip, and scans of its patient."""

import nibabel
import numpy as np

from sim_sources.files import open_recording
from sinks.session_folder.writer import make_folder, write_summary
from sinks.session_folder.xdf_writer import XdfWriter
from streamer import load_settings
from streamer.config import to_toml
from tests.sinks.chart.made import STRIP, implant, with_chart, with_evoked
from tests.support import info_xml

ODD_TASK = '=1+1 <b>"手"/..'
RAS_MM = {name: [-40.123 - n, 30.5 - 9.25 * n, 45.75 + n] for n, name in enumerate(STRIP)}
SEEN_MM = np.array([-30.0, 10.0, 20.0])  # a bright spot in the scans, on the left


def session(folder, state="ended", **overrides):
    tasks = {"hand": {"S3": 4.0, "S4": 2.5, "S8": {"effect": 9.0, "artifact": "muscle"}}}
    made = implant(STRIP, state=state, **tasks, **{ODD_TASK: {"S6": 3.0}})
    with_evoked(made, "hand", [STRIP], {"S4": 20, "S5": -20}, between=[["S4", "S5"]])
    made = with_chart(
        made,
        log=[("S3 S4", "=hand twitch", {"kind": "motor", "current_ma": 3.0}), ("S4 S5", "none")],
    )
    made["notes"] = [{"time_s": 2.5, "text": "=cough\there 咳"}]
    make_folder(folder, to_toml(load_settings("motor-ecog", overrides)))
    write_summary(made, folder)
    return folder


def described(name, rate, labels, kind, unit="uV"):
    nodes = (f"<channel><label>{x}</label><unit>{unit}</unit></channel>" for x in labels)
    return info_xml(name, kind, len(labels), rate, desc=f"<channels>{''.join(nodes)}</channels>")


def noise(n_samples, n_channels, seed=0):
    return 30 * np.random.default_rng(seed).standard_normal((n_samples, n_channels), np.float32)


def plain(folder, data, names, sfreq=100, stamps_s=None, kind="ECoG", unit="uV"):
    """Give a session a recording of one stream."""
    writer = XdfWriter(folder / "recording.xdf")
    stream = writer.add_stream(described("amp", sfreq, names, kind, unit))
    stamps_s = np.arange(len(data)) / sfreq if stamps_s is None else stamps_s
    for at in range(0, len(data), 1000):
        writer.write(stream, data[at : at + 1000], 1000 + stamps_s[at : at + 1000])
    writer.close()
    return folder / "recording.xdf"


def read_back(out):
    (path,) = (x for x in out.rglob("*") if x.suffix in (".edf", ".bdf", ".vhdr"))
    return open_recording(path)


def table(path, axes="RAS", scale=1.0, header="name\tx\ty\tz"):
    signs = np.array([-1, -1, 1] if axes == "LPS" else [1, 1, 1]) * scale
    rows = ("\t".join([name, *map(str, signs * at)]) for name, at in RAS_MM.items())
    path.write_text("\n".join([header, *rows]))
    return path


def scan(path, axes="RAS", tilt=0.0, shift_mm=0.0):
    """A ball of a head whose voxels run along these `axes`, with a bright spot at `SEEN_MM`."""
    turn = np.array([[np.cos(tilt), -np.sin(tilt), 0], [np.sin(tilt), np.cos(tilt), 0], [0, 0, 1]])
    directions = dict(zip("RASLPI", np.vstack((np.eye(3), -np.eye(3))), strict=True))
    matrix, shape = turn @ np.array([directions[x] for x in axes]).T * [2, 1.5, 3], (90, 130, 64)
    affine = nibabel.affines.from_matvec(matrix, shift_mm - matrix @ shape / 2 + [3, -7, 5])
    points_mm = nibabel.affines.apply_affine(affine, np.moveaxis(np.indices(shape), 0, -1))
    values = 1.0 * (np.linalg.norm(points_mm - shift_mm, axis=-1) < 80)
    values += 2 * (np.linalg.norm((points_mm - SEEN_MM)[..., :2], axis=-1) < 8)
    kind = nibabel.MGHImage if path.suffix == ".mgz" else nibabel.Nifti1Image
    kind(values.astype(np.float32), affine).to_filename(path)
    return path


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
