from dataclasses import replace
from functools import cache

import mne
import numpy as np
import pytest
from scipy import linalg

from processors.errors import InputError
from processors.localisation import (
    LeadField,
    Localiser,
    fit_sphere,
    from_forward,
    sharpen,
    sphere_lead_field,
    weighted_centres,
)
from processors.localisation.leadfield import sphere_info
from processors.streams import Channel
from sim_sources.simulation import make_scene
from tests.support import samples


@cache
def planted(sensors="eeg", n_channels=32):
    scenes = [
        make_scene("evoked", seed=k, sensors=sensors, n_channels=n_channels) for k in range(5)
    ]
    channels = scenes[0].streams[0].channels[:-1]
    topographies = np.array([scene.truth[0].topography for scene in scenes])
    truth_m = np.array([scene.truth[0].position_m for scene in scenes])
    return channels, sphere_lead_field(channels), topographies, truth_m


def places_m(dipoles):
    return np.array([dipole.position_m for dipole in dipoles])


def gaps_mm(first_m, second_m):
    return 1e3 * np.linalg.norm(np.subtract(first_m, second_m), axis=-1)


def mne_forward(channels, points_m):
    sphere = fit_sphere(channels)
    grid = {"rr": points_m, "nn": np.tile([0.0, 0.0, 1.0], (len(points_m), 1))}
    with mne.use_log_level("error"):
        model = mne.make_sphere_model(sphere.centre_m, sphere.radius_m)
        space = mne.setup_volume_source_space(pos=grid)
        return mne.make_forward_solution(sphere_info(channels, sphere), None, space, model)


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("sensors", "n_channels", "limit_mm"), [("eeg", 32, 10), ("eeg", 64, 8), ("meg", 48, 8)]
)
def test_sources_in_another_head_are_found(sensors, n_channels, limit_mm):
    channels, lead, topographies, truth_m = planted(sensors, n_channels)
    dipoles = Localiser(lead, channels).dipoles(topographies)
    assert np.median(gaps_mm(places_m(dipoles), truth_m)) <= limit_mm
    assert not any(dipole.poor for dipole in dipoles)


@pytest.mark.statistical
def test_the_covariance_helps_against_errors_coloured_like_the_signal():
    channels, lead, topographies, truth_m = planted()
    data = samples(make_scene("null", duration_s=30))[:, :-1]
    noisy = np.tile(topographies, (4, 1)) + 0.012 * data[::375]
    plain, weighted = (
        np.median(gaps_mm(places_m(each.dipoles(noisy)), np.tile(truth_m, (4, 1))))
        for each in (Localiser(lead, channels), Localiser(lead, channels, (), np.cov(data.T)))
    )
    assert weighted < min(plain, 10)


def test_correlation_is_the_generalised_eigenvalue_of_the_paper():
    channels, lead, topographies, _ = planted()
    topography = topographies[0] - topographies[0].mean()
    expected = []
    for gain in lead.gain[::250].astype(float):
        columns = gain - gain.mean(axis=1, keepdims=True)
        seen = columns @ topography / np.linalg.norm(topography)
        expected.append(np.sqrt(linalg.eigvalsh(np.outer(seen, seen), columns @ columns.T)[-1]))
    found = Localiser(lead, channels).correlation(topographies)[0, ::250]
    np.testing.assert_allclose(found, expected, atol=1e-5)


@pytest.mark.statistical
def test_peak_and_dipole_agree_with_mne():
    channels, lead, topographies, _ = planted()
    sphere, localiser = fit_sphere(channels), Localiser(lead, channels)
    with mne.use_log_level("error"):
        evoked = mne.EvokedArray(1e-6 * topographies.T, sphere_info(channels, sphere))
        evoked.set_eeg_reference(projection=True)
        model = mne.make_sphere_model(sphere.centre_m, sphere.radius_m)
        theirs, _ = mne.fit_dipole(evoked, mne.make_ad_hoc_cov(evoked.info), model, min_dist=0)
    peaks_m = lead.points_m[localiser.correlation(topographies).argmax(axis=1)]
    ours = localiser.dipoles(topographies)
    assert gaps_mm(peaks_m, theirs.pos).max() <= 1e3 * np.sqrt(3) * lead.step_m  # one cell
    assert gaps_mm(places_m(ours), theirs.pos).max() < 1
    np.testing.assert_allclose([d.goodness for d in ours], theirs.gof / 100, atol=1e-3)
    np.testing.assert_allclose([d.orientation for d in ours], theirs.ori, atol=0.03)


@pytest.mark.statistical
def test_reference_scale_sign_and_bad_channels_do_not_matter():
    channels, lead, topographies, _ = planted()
    localiser = Localiser(lead, channels, bads=[channels[3].name])
    changed = -1e-6 * (topographies - topographies[:, [9]])
    changed[:, 3] = np.nan
    moved_mm = gaps_mm(*(places_m(localiser.dipoles(each)) for each in (topographies, changed)))
    assert moved_mm.max() < 0.01


def test_magnetometers_and_gradiometers_mix_in_any_units():
    mags = planted("meg", 48)[0][::2]
    grads = [replace(c, name=f"{c.name}g", type="grad", coil_type=3012, unit="fT/cm") for c in mags]
    channels, source_m = [*mags, *grads], np.array([[0.031, 0.012, 0.093]])
    field = mne_forward(channels, source_m)["sol"]["data"][:, 1] * np.repeat([1e15, 1e13], 24)
    lead = sphere_lead_field(channels, step_m=0.012)
    (dipole,) = Localiser(lead, channels).dipoles(field[None])
    assert gaps_mm(dipole.position_m, source_m[0]) < 1
    assert dipole.goodness > 0.999


@pytest.mark.statistical
def test_what_is_no_dipole_in_the_brain_is_shown_as_such():
    channels, lead, _, _ = planted()
    blink = make_scene("null").truth[0].topography
    rows = np.array([np.random.default_rng(0).normal(size=32), np.ones(32), np.zeros(32), blink])
    noise, reference, nothing, eyes = Localiser(lead, channels).dipoles(rows)
    assert noise.poor
    assert reference.goodness == nothing.goodness == 0
    assert eyes.at_edge


def test_minimum_norm_peaks_at_the_source_at_any_depth():
    channels, lead, _, _ = planted()
    points = np.arange(100, len(lead.points_m), 500)
    maps = Localiser(lead, channels).minimum_norm(lead.gain[points, 0])
    np.testing.assert_array_equal(maps.argmax(axis=1), points)


@pytest.mark.statistical
def test_sharpening_keeps_the_peak_and_leaves_a_fiftieth_above_a_quarter():
    channels, lead, topographies, _ = planted()
    maps = Localiser(lead, channels).correlation(topographies)
    sharp = sharpen(maps)
    np.testing.assert_array_equal(sharp.argmax(axis=1), maps.argmax(axis=1))
    np.testing.assert_allclose((sharp > 0.25).mean(axis=1), 0.02, atol=5e-4)
    assert not sharpen(np.ones((1, 50))).any()


@pytest.mark.statistical
def test_a_stored_lead_field_and_an_mne_forward_give_the_same_dipoles(tmp_path):
    channels, lead, topographies, _ = planted()
    np.savez(tmp_path / "lead.npz", **lead.to_arrays())
    with np.load(tmp_path / "lead.npz") as arrays:
        stored = LeadField.from_arrays(arrays)
    own = from_forward(mne_forward(channels[::-1], lead.points_m))
    expected, *others = (
        places_m(Localiser(each, channels).dipoles(topographies)) for each in (lead, stored, own)
    )
    assert gaps_mm(others, expected).max() < 0.5


@pytest.mark.statistical
def test_a_fixed_forward_on_scattered_points_keeps_to_them():
    channels, lead, _, _ = planted()
    points_m = lead.centre_m + np.random.default_rng(0).uniform(-0.045, 0.045, (200, 3))
    free = mne_forward(channels, points_m)
    fixed = mne.convert_forward_solution(free, force_fixed=True, verbose="error")
    assert from_forward(free).step_m == 0
    (dipole,) = Localiser(from_forward(fixed), channels).dipoles(fixed["sol"]["data"].T[[7]])
    assert gaps_mm(dipole.position_m, points_m[7]) < 1e-3
    assert dipole.orientation is None


@pytest.mark.statistical
def test_the_ecog_centre_lies_over_the_source():
    for seed in range(5):
        scene = make_scene("ecog", seed=seed)
        channels, source = scene.streams[0].channels[:-1], scene.truth[0]
        (centre_m,) = weighted_centres(3 - source.topography[None], channels)
        assert gaps_mm(centre_m, source.position_m) < 10  # the source is 6 to 8 mm deep
    unplaced = [Channel(channel.name, "ecog") for channel in channels]
    assert weighted_centres(source.topography[None], unplaced) == [None]


def test_unusable_geometry_names_the_remedy():
    channels, lead, topographies, _ = planted()
    with pytest.raises(InputError, match="Give a montage"):
        sphere_lead_field([Channel(channel.name) for channel in channels])
    with pytest.raises(InputError, match="metres"):
        fit_sphere([replace(c, position_m=tuple(1e3 * np.array(c.position_m))) for c in channels])
    with pytest.raises(InputError, match="plane"):
        fit_sphere([replace(c, position_m=(*c.position_m[:2], 0.0)) for c in channels])
    with pytest.raises(InputError, match="other channels"):
        Localiser(lead, [Channel("X")])
    with pytest.raises(InputError, match="n_components, 32"):
        Localiser(lead, channels).dipoles(topographies.T)
