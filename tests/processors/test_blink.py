import numpy as np
import pytest

from processors.artifacts.blink_removal import remove_blinks
from processors.errors import InputError
from sim_sources.simulation import make_scene


def blink_and_alpha(seed, sfreq):
    scene = make_scene("null", seed=seed, sfreq=sfreq)
    return scene.truth[0].time_course(0, 60), scene.unrelated[0].time_course(0, 60)


@pytest.mark.statistical
@pytest.mark.parametrize(("seed", "sfreq", "scale"), [(0, 128, 1), (1, 250, -1e-6), (2, 1000, 1e3)])
def test_the_blink_goes_and_the_alpha_under_it_stays(seed, sfreq, scale):
    blink, alpha = blink_and_alpha(seed, sfreq)
    cleaned = remove_blinks(scale * (blink + alpha), sfreq) / scale
    assert np.sum((cleaned - alpha) ** 2) < 0.1 * np.sum(blink**2)
    assert (cleaned @ alpha / np.sum(alpha**2)) ** 2 > 0.8
    # A blink has power near 10 Hz too. A second run with the alpha inverted cancels what is left.
    during = blink > 0.05 * blink.max()
    passed = (cleaned - remove_blinks(blink - alpha, sfreq))[during] / 2
    assert (passed @ alpha[during] / np.sum(alpha[during] ** 2)) ** 2 > 0.8
    assert np.corrcoef(cleaned[during], alpha[during])[0, 1] ** 2 > 0.7


@pytest.mark.statistical
def test_slow_brain_activity_between_blinks_is_untouched():
    blink, alpha = blink_and_alpha(0, 250)
    mixed = blink + alpha + 8 * np.sin(2 * np.pi * 3 * np.arange(len(blink)) / 250)
    far = np.convolve(blink > 0, np.ones(251), "same") == 0
    cleaned = remove_blinks(np.column_stack([mixed, np.zeros(len(mixed))]), 250)
    np.testing.assert_array_equal(cleaned[far, 0], mixed[far])
    assert far.mean() > 0.3
    assert not cleaned[:, 1].any()


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="2 s or more"):
        remove_blinks(np.ones(100), 250)
    with pytest.raises(InputError, match="finite"):
        remove_blinks(np.full(1000, np.nan), 250)
