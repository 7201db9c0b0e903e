import numpy as np
import pytest

from processors.errors import InputError
from processors.unmixing.factor_analysis import partitioned_factors
from sim_sources.simulation import make_scene
from tests.support import samples


def mixture(seed=0):
    """Two evoked factors under three interferences that are each five times as large."""
    rng = np.random.default_rng(seed)
    evoked, interference = rng.normal(size=(2, 20)), 5 * rng.normal(size=(3, 20))
    pre, post = rng.normal(size=(2, 2000, 3)) @ interference + rng.normal(size=(2, 2000, 20))
    courses = rng.normal(size=(2000, 2))
    return pre, post + courses @ evoked, courses


def explained(factors, courses):
    return 1 - np.linalg.lstsq(factors, courses)[1] / np.sum(courses**2, axis=0)


@pytest.mark.statistical
def test_the_reduction_keeps_evoked_factors_that_principal_components_lose():
    pre, post, courses = mixture()
    factors = partitioned_factors(pre, post, 3)
    assert explained(post @ factors.reduction[:2].T, courses).min() > 0.85
    assert explained(post @ np.linalg.svd(post, False)[2][:2].T, courses).max() < 0.2
    assert factors.power_ratios[1] > 5 > 1.5 > factors.power_ratios[2]
    np.testing.assert_allclose(factors.reduction @ factors.topographies.T, np.eye(3), atol=1e-8)


@pytest.mark.statistical
def test_units_an_average_reference_and_a_flat_channel_do_no_harm():
    pre, post, courses = mixture()
    units = np.r_[np.logspace(-13, 2, 20), 1]
    pre, post = (
        np.c_[x - x.mean(axis=1, keepdims=True), np.ones(2000)] * units for x in (pre, post)
    )
    factors = partitioned_factors(pre, post, 30)
    assert factors.reduction.shape == (19, 21)
    assert not factors.reduction[:, -1].any()
    # The reference itself costs some of the signal, so compare with the best filter there is.
    best = explained((post / units)[:, :19], courses)
    assert (explained(post @ factors.reduction[:2].T, courses) > 0.99 * best).all()


@pytest.mark.statistical
def test_the_first_factor_of_an_average_is_the_planted_source():
    scene = make_scene("evoked", strength=2)
    data = samples(scene)[:, :-1]
    after = np.add.outer([round(250 * e.stamp_s) for e in scene.events(1, 179)], np.arange(125))
    pre, post = data[after - 125].reshape(-1, 32), data[after].mean(axis=0)
    factors = partitioned_factors(pre, post, 2, n_averaged=len(after))
    assert abs(np.corrcoef(factors.topographies[0], scene.truth[0].topography)[0, 1]) > 0.95
    assert factors.power_ratios[0] > 10 * factors.power_ratios[1]


def test_bad_input_names_the_remedy():
    pre, post, _ = mixture()
    with pytest.raises(InputError, match="same channels"):
        partitioned_factors(pre, post[:, 1:], 2)
    with pytest.raises(InputError, match="more events"):
        partitioned_factors(pre[:3], post, 2)
    with pytest.raises(InputError, match="0 to 19"):
        partitioned_factors(pre, post, 2, n_interference=20)
