import numpy as np
import pytest
from scipy import signal

from processors.coupling import band_mi, band_pdc, cluster_topographies, fit_autoregression, pdc
from processors.coupling.mutual_information_kernel import joint_counts
from processors.coupling.surrogate_thresholds import family_thresholds
from processors.errors import InputError

SFREQ = 125.0


def white(seed, width=3, seconds=30):
    return np.random.default_rng(seed).standard_normal((round(seconds * SFREQ), width))


def chain(seed, seconds=60):
    """0 drives 1 and 1 drives 2, each with weight 0.4 at one lag; each keeps half of itself."""
    data = white(seed, seconds=seconds)
    for column in range(3):
        if column:
            data[1:, column] += 0.4 * data[:-1, column - 1]
        data[:, column] = signal.lfilter([1], [1, -0.5], data[:, column])
    return data


def band_passed(data, band_hz=(1, 40)):
    return signal.sosfilt(signal.butter(4, band_hz, "bandpass", fs=SFREQ, output="sos"), data, 0)


@pytest.mark.statistical
def test_pdc_matches_the_closed_form():
    freqs_hz = np.linspace(0, SFREQ / 2, 20)
    own = 1.25 - np.cos(2 * np.pi * freqs_hz / SFREQ)  # |1 - 0.5 z|^2 on the unit circle
    expected = 0.4 / np.sqrt(0.4**2 + own)
    exact = pdc((0.5 * np.eye(3) + 0.4 * np.eye(3, k=-1))[None], freqs_hz, SFREQ)
    np.testing.assert_allclose(exact[:, 1, 0], expected)
    model = fit_autoregression(chain(0, seconds=240))
    assert model.order == 1
    np.testing.assert_allclose(pdc(model.coefficients, freqs_hz, SFREQ), exact, atol=0.04)


@pytest.mark.statistical
def test_aic_reaches_a_late_lag():
    data = white(0, 2)
    data[7:, 1] += 0.5 * data[:-7, 0]
    model = fit_autoregression(data)
    assert 7 <= model.order <= 12  # AIC often takes a lag or two more than there are
    assert model.coefficients[6, 1, 0] == pytest.approx(0.5, abs=0.05)


@pytest.mark.statistical
@pytest.mark.parametrize("prepare", [np.asarray, band_passed])
def test_pdc_finds_the_direction_and_neither_the_reverse_nor_the_indirect_link(prepare):
    exact = 0
    for seed in range(8):
        links = band_pdc(prepare(chain(seed)) * [1e-6, 1, 1e3], SFREQ).links([10, 20, 30])
        exact += {(link["source"], link["sink"]) for link in links} == {(10, 20), (20, 30)}
    assert exact >= 7


@pytest.mark.statistical
@pytest.mark.parametrize(("measure", "spread"), [(band_mi, 0), (band_pdc, 0), (band_pdc, 0.6)])
@pytest.mark.slow
def test_uncoupled_signals_seldom_give_any_link(measure, spread):
    false = 0
    for seed in range(200):
        swell = np.exp(spread * np.repeat(white(seed + 100, 1)[:10], 375, axis=0))
        data = signal.lfilter([1], [1, -0.9], white(seed) * swell, axis=0)
        false += bool(measure(data, SFREQ, n_surrogates=99, seed=seed).links())
    assert false <= 18  # a true 5% passes this 99 times in 100


@pytest.mark.statistical
def test_thresholds_hold_their_level_with_few_surrogates():
    draws = np.random.default_rng(0).standard_normal((4000, 40, 30))
    rate = np.mean([(draw[0] > family_thresholds(draw[1:], 0.05)).any() for draw in draws])
    assert rate == pytest.approx(0.05, abs=0.012)


@pytest.mark.statistical
def test_mi_finds_a_shared_rhythm_in_its_band_alone():
    data = white(0, 4, 60)
    data = data[:, :3] + 1.5 * band_passed(data[:, [3]], (18, 24)) * [1, 0, -1]
    link, *others = sorted(band_mi(data, SFREQ).links(), key=lambda each: -each["value"])
    # One run in twenty has a link by chance, but only just over its threshold.
    assert link["value"] > 3 * link["threshold"]
    assert all(each["value"] < 1.5 * each["threshold"] for each in others)
    assert (link["source"], link["sink"], link["band"]) == (0, 2, "beta")


@pytest.mark.statistical
def test_mi_of_a_copy_is_the_entropy_of_the_bins():
    values = band_mi(white(0, 1) * [1, 2], SFREQ).values
    np.testing.assert_allclose(values[:, 0, 1], np.log2(6), atol=1e-3)


def test_the_kernel_counts_the_joint_symbols_of_turned_signals():
    rng = np.random.default_rng(0)
    symbols, shifts = rng.integers(6, size=(3, 200), dtype=np.uint8), rng.integers(200, size=(4, 3))
    pairs = np.array([[0, 1], [1, 2]])
    expected = [
        [
            np.bincount(6 * np.roll(symbols[a], -s[a]) + np.roll(symbols[b], -s[b]), minlength=36)
            for a, b in pairs
        ]
        for s in shifts
    ]
    np.testing.assert_array_equal(joint_counts(symbols, shifts, pairs, 6), expected)


def test_clusters_ignore_sign_and_scale_and_put_the_representative_first():
    rows = np.array([[1, 0.3, 0], [0, 0, 1], [-5, 0, 0], [1, -0.3, 0]])
    assert cluster_topographies(rows) == [[1], [2, 0, 3]]
    assert cluster_topographies(rows, priority=np.array([2, 3, 1, 4])) == [[3, 0, 2], [1]]
    assert cluster_topographies(rows[:1]) == [[0]]
    assert cluster_topographies(rows[:0]) == []


@pytest.mark.parametrize("measure", [band_mi, band_pdc])
@pytest.mark.parametrize(
    ("data", "keywords", "message"),
    [
        (white(0, seconds=4), {}, "10 s or more"),
        (white(0, 1), {}, "two components"),
        (white(0) * [1, 0, 1], {}, "flat"),
        (white(0), {"bands_hz": {"high": (70, 170)}}, "below 62.5 Hz"),
        (white(0), {"n_surrogates": 10}, "19 or more"),
    ],
)
def test_bad_input_names_the_remedy(measure, data, keywords, message):
    with pytest.raises(InputError, match=message):
        measure(data, SFREQ, **keywords)
