"""An implant's preset, its positions or its names settle a type that the file leaves open."""

import mne
import numpy as np
import pytest

from processors.channels.labels import make_channel
from processors.streams import StreamInfo
from sim_sources.files import open_recording
from sinks.drawing.dipole_views import draw_location
from sinks.drawing.palette import LIGHT
from sinks.session_folder.reader import read_summary
from streamer.chart.contacts_on_brain import AnatomySources
from streamer.commands.export import export
from streamer.commands.report import report
from streamer.engine.setup.channel_picks import corrected
from tests.support import mispectrum, settings


def numbered(*stems, count=8):
    return [f"{stem}{n}" for stem in stems for n in range(1, count + 1)]


def types(labels, preset="evoked", **given):
    info, said = StreamInfo("amp", 100, tuple(make_channel(label) for label in labels)), []
    streams = corrected([info], settings(preset, **given), said.append)
    assert corrected(streams, settings(preset, **given)) == streams
    return [c.type for c in streams[0].channels], " ".join(said)


CAP = mne.channels.make_standard_montage("biosemi32").ch_names
PAIRS = [f"{stem}{n}-{stem}{n + 1}" for stem in ("LA", "RB") for n in range(1, 6)]


@pytest.mark.parametrize(
    ("labels", "kind"),
    [
        (numbered("LSM", "LHH"), "seeg"),
        (numbered("POL B'", "POL TB'"), "seeg"),
        (numbered("L_Amy_", "L_Hipp_"), "seeg"),
        (PAIRS, "seeg"),
        (numbered("G", count=64), "ecog"),
        (numbered("Strip", count=6), "ecog"),
    ],
)
def test_names_show_an_implant(labels, kind):
    found, said = types([*labels, "Cz", "C3", "ECG"])
    assert found == [kind] * len(labels) + ["eeg", "eeg", "ecg"] and "by their names" in said


@pytest.mark.parametrize(
    "labels",
    [
        numbered("Ch", count=16),
        numbered("EXG Channel "),
        numbered("Lead"),
        numbered("E", count=128),
        numbered("A", "B", count=31),
        numbered("L", "R"),
    ],
)
def test_only_the_preset_makes_contacts_of_inputs(labels):
    assert types(labels) == (["eeg"] * len(labels), "")
    found, said = types(labels, "motor-ecog")
    assert set(found) <= {"ecog", "seeg"} and "by the preset" in said
    assert types(labels, "motor-ecog", input__types={"*": "eeg"}) == (["eeg"] * len(labels), "")


def test_no_cap_becomes_an_implant():
    assert set(types([*CAP, *numbered("Face", "Neck", count=4)])[0]) == {"eeg"}
    for labels in (CAP, ["TP9", "AF7", "AF8", "TP10"], ["Fp1-F7", "F7-T7", "Fp2-F8", "F8-T8"]):
        assert types(labels, "motor-ecog") == (["eeg"] * len(labels), "")
    found, _ = types(numbered("Ch", count=32), "motor-ecog", input__montage="biosemi32")
    assert set(found) == {"eeg"}


def test_positions_show_an_implant_but_no_cap_that_mne_knows(tmp_path):
    def listed(points_m):
        rows = (f"Ch{n},{x},{y},{z}" for n, (x, y, z) in enumerate(points_m, 1))
        (path := tmp_path / "a.csv").write_text("\n".join(["name,x_m,y_m,z_m", *rows]))
        return types(numbered("Ch", count=len(points_m)), input__montage=str(path))

    found, said = listed([(-0.04, 0.01 * (n // 4), 0.03 + 0.01 * (n % 4)) for n in range(16)])
    assert set(found) == {"ecog"} and "by their positions" in said
    for name in ("GSN-HydroCel-256", "biosemi256", "colin27_1005"):
        cap = mne.channels.make_standard_montage(name).get_positions()["ch_pos"]
        assert set(listed(list(cap.values()))[0]) == {"eeg"}, name


def test_an_untyped_implant_is_mapped_exported_and_given_its_sides_later(tmp_path):
    names, rng = numbered("LA", "RB", count=5), np.random.default_rng(0)
    values, onsets_s = rng.normal(size=(10, 10_000)), np.cumsum(rng.uniform(1.8, 2.2, 11))
    for start in (400 * onsets_s).astype(int):
        values[2, start : start + 300] *= 4
    raw = mne.io.RawArray(1e-5 * values, mne.create_info(names, 400, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations(onsets_s, 0, "hand"))
    raw.save(path := tmp_path / "a_raw.fif", verbose="error")
    in_lps = [f"{x},{(25 + 4 * int(x[2])) * (-1) ** ('R' in x)},{x[2]}8,52" for x in names]
    (table := tmp_path / "a.csv").write_text("\n".join(["name,x,y,z", *in_lps]))
    options = ["--config", "motor-ecog", "--window", 0, 1, "--montage", table, "--headless"]
    folder = tmp_path / "session"
    assert not mispectrum("replay", path, *options, "--out", folder).returncode

    def seen():
        summary = read_summary(folder)
        (top,) = (x for x in summary["components"] if x["id"] == ranking["entries"][0]["id"])
        (row,) = (x for x in (folder / "sites.tsv").read_text().splitlines() if "\tLA3\t" in x)
        has_letters = ">L<" in draw_location(summary, top, LIGHT)
        return has_letters, top["location"]["position_m"][0] < 0, "\t-0.037\t" in row

    ranking = read_summary(folder)["rankings"]["hand"]
    assert [site["channel"] for site in ranking["sites"] if site["confirmed"]] == ["LA3"]
    assert seen() == (False, False, False)
    report(folder, None, None, None, AnatomySources(space="LPS"))
    assert seen() == (True, True, True)
    export(folder, "bids", tmp_path / "bids", sources=AnatomySources())
    assert len([*tmp_path.glob("bids/sub-01/ieeg/*space-ScanRAS_electrodes.tsv")]) == 1


def test_an_edfs_transducer_gives_the_type(tmp_path):
    import edfio

    said = {"X1": "ecog", "X2": "Depth electrode", "X3": "emg", "X4": "AgAgCl electrode"}
    signals = [edfio.EdfSignal(np.arange(9.0), 9, label=x, transducer_type=said[x]) for x in said]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    channels = open_recording(tmp_path / "a.edf").streams[0].channels
    assert [c.type for c in channels] == ["ecog", "seeg", "emg", "eeg"]
