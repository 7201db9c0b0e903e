"""MEG that MNE has projected or compensated: the lead field gets what the samples got."""

from dataclasses import replace

import mne
import numpy as np
import pytest

from processors.errors import InputError
from processors.localisation import Localiser, fit_sphere, sphere_lead_field
from sim_sources.files import from_raw, open_recording
from sim_sources.simulation import make_scene
from sinks.session_folder.mne_ica import write_ica
from streamer import rank_raw
from streamer.engine.setup.planning import make_plan
from tests.support import settings

N_MEG, N_REFERENCES = 40, 6
pytestmark = pytest.mark.usefixtures("quiet")


@pytest.fixture(scope="module")
def quiet():
    with mne.use_log_level("error"):
        yield


@pytest.fixture(scope="module")
def helmet(quiet):
    """CTF's gradiometers and references, a source, its field by MNE, and the sphere."""
    channels = make_scene("evoked", sensors="meg", n_channels=N_MEG).streams[0].channels[:N_MEG]
    sphere, rng = fit_sphere(channels), np.random.default_rng(0)
    names = [c.name for c in channels] + [f"BG{n}" for n in range(N_REFERENCES)]
    info = mne.create_info(names, 100, ["mag"] * N_MEG + ["ref_meg"] * N_REFERENCES)
    info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    for ch, channel in zip(info["chs"], channels, strict=False):
        ch["coil_type"], ch["loc"][:] = 5001, [*channel.position_m, *channel.coil_axes]
    for n, ch in enumerate(info["chs"][N_MEG:]):
        place_m = np.add(sphere.centre_m, [0.06 * np.cos(n), 0.06 * np.sin(n), 0.17])
        ch["coil_type"], ch["loc"][:] = 5002, [*place_m, *np.roll(np.eye(3), n, 0).ravel()]
    matrix = {"nrow": N_MEG, "ncol": N_REFERENCES, "data": rng.normal(0, 2, (N_MEG, N_REFERENCES))}
    matrix |= {"row_names": names[:N_MEG], "col_names": names[N_MEG:]}
    scales = {"rowcals": np.ones(N_MEG), "colcals": np.ones(N_REFERENCES)}
    with info._unlock():
        info["comps"] = [
            {"kind": 3, "ctfkind": 0x47334252, "save_calibrated": False, "data": matrix, **scales}
        ]
    source_m = np.add(sphere.centre_m, [-0.031, 0.012, 0.043])
    plain = mne.create_info(names, 100, "mag")
    plain["dev_head_t"] = info["dev_head_t"]
    for ch, given in zip(plain["chs"], info["chs"], strict=True):
        ch["coil_type"], ch["loc"][:] = given["coil_type"], given["loc"]
    return info, source_m, forward(plain, source_m, sphere)["sol"]["data"][:, 1] * 2e-8, sphere


def forward(info, source_m, sphere):
    space = mne.setup_volume_source_space(pos={"rr": source_m[None], "nn": np.eye(3)[2:]})
    return mne.make_forward_solution(
        info, None, space, mne.make_sphere_model(sphere.centre_m, None)
    )


def recorded(helmet, n_samples=1):
    info, _, field, _ = helmet
    return mne.io.RawArray(np.outer(field, np.ones(n_samples)), info)


def projectors(helmet):
    """An artifact that is much like the source, as SSP of evoked blinks may be, and another."""
    info, _, field, _ = helmet
    vectors = np.random.default_rng(1).normal(size=(2, N_MEG))
    vectors[0] = np.maximum(field[:N_MEG], 0)
    data = {"nrow": 1, "ncol": N_MEG, "row_names": None, "col_names": info["ch_names"][:N_MEG]}
    return [
        mne.Projection(data=data | {"data": vector[None] / np.linalg.norm(vector)}, desc=str(n))
        for n, vector in enumerate(vectors)
    ]


def error_mm(helmet, source, bads=(), **forgotten):
    channels = [replace(c, **forgotten) for c in source.streams[0].channels]
    lead = sphere_lead_field(channels, step_m=0.012)
    topography = next(source.tracks[0].blocks())[0][:1]
    (dipole,) = Localiser(lead, channels, bads).dipoles(topography)
    return 1000 * np.linalg.norm(dipole.position_m - helmet[1])


def test_the_lead_field_gets_the_ssp_whatever_channels_are_bad(helmet):
    source = from_raw(raw := recorded(helmet).add_proj(projectors(helmet)).apply_proj())
    assert error_mm(helmet, source, bads=raw.ch_names[::7]) < 1
    assert error_mm(helmet, source, projections=()) > 5


@pytest.mark.parametrize("bads", [[], [3, 17]])
def test_projectors_that_were_not_applied_are_applied_as_by_mne(helmet, bads):
    data = np.random.default_rng(3).normal(size=(N_MEG + N_REFERENCES, 50))
    raw = mne.io.RawArray(data, helmet[0]).add_proj(projectors(helmet))
    streams, good = from_raw(raw).streams, ~np.isin(np.arange(N_MEG), bads)
    ours = make_plan(streams, settings(), 1).reference(good).apply(data[:N_MEG].T)
    raw.info["bads"] = [raw.ch_names[at] for at in bads]
    assert np.allclose(ours[:, good], raw.copy().apply_proj().get_data()[:N_MEG][good].T)
    unasked = make_plan(streams, settings(filter__projectors=False), 1).reference(good)
    assert np.array_equal(unasked.apply(data[:N_MEG].T)[:, good], data[:N_MEG][good].T)


def test_compensation_and_ssp_are_read_from_a_file(helmet, tmp_path):
    raw = recorded(helmet).apply_gradient_compensation(3)
    assert error_mm(helmet, from_raw(raw), compensation=None) > 5
    raw.add_proj(projectors(helmet)).apply_proj().save(tmp_path / "raw.fif")
    assert error_mm(helmet, open_recording(tmp_path / "raw.fif")) < 1


def test_without_its_references_compensated_meg_is_not_located(helmet):
    source = from_raw(recorded(helmet).apply_gradient_compensation(3).pick(range(N_MEG)))
    assert "reference coils were dropped" in source.warnings[0]
    assert not any(channel.coil_axes for channel in source.streams[0].channels)


def test_a_forward_solution_for_another_grade_is_refused(helmet, tmp_path):
    info, source_m, _, sphere = helmet
    mne.write_forward_solution(tmp_path / "a-fwd.fif", forward(info, source_m, sphere))
    raw = recorded(helmet, 100).apply_gradient_compensation(3)
    raw.set_annotations(mne.Annotations(0.5, 0, "tap"))
    chosen = settings(sources__forward=str(tmp_path / "a-fwd.fif"), targets__events={"tap": "tap"})
    with pytest.raises(InputError, match="grade 0, and the signal has grade 3"):
        rank_raw(raw, chosen)


@pytest.mark.statistical
@pytest.mark.parametrize("is_applied", [True, False])
def test_a_session_locates_the_source_and_its_ica_applies(helmet, tmp_path, is_applied):
    info, source_m, field, _ = helmet
    rng, wave = np.random.default_rng(2), np.zeros(2500)
    onsets = 100 + np.cumsum(rng.integers(80, 130, 18))
    wave[onsets[:, None] + np.arange(10, 30)] = np.hanning(20)
    noise = rng.normal(0, np.abs(field).max() / 100, (len(field), len(wave)))
    noise[N_MEG:] /= 10
    raw = mne.io.RawArray(np.outer(field, wave) + noise, info).apply_gradient_compensation(3)
    raw.add_proj(projectors(helmet))
    raw = raw.apply_proj() if is_applied else raw
    raw.set_annotations(mne.Annotations(onsets / 100, 0, "tap"))
    chosen = {"filter.lowpass_hz": 30, "sources.coupling": False, "artifacts.label": False}
    summary = rank_raw(raw, settings(**chosen, targets__events={"tap": "tap"}))
    top = summary["rankings"]["tap"]["entries"][0]["id"]
    (component,) = (c for c in summary["components"] if c["id"] == top)
    assert np.linalg.norm(component["location"]["position_m"] - source_m) < 0.005
    for projector in raw.info["projs"]:
        assert abs(projector["data"]["data"][0] @ component["topography"]) < 1e-4
    assert write_ica(summary, tmp_path / "a-ica.fif")
    ica = mne.preprocessing.read_ica(tmp_path / "a-ica.fif")
    sources = ica.get_sources(raw).get_data()
    assert np.abs(np.corrcoef(wave, sources)[0, 1:]).max() > 0.9
    assert np.allclose(ica.apply(raw.copy()).get_data(), raw.get_data(), rtol=0, atol=1e-17)
