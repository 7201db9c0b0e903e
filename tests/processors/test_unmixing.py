import numpy as np
import pytest
from picard import picard
from scipy.signal import lfilter

from processors.unmixing.average_reference import Reference
from processors.unmixing.component_matching import Components, match_components
from processors.unmixing.guided_components import (
    EvokedResponse,
    PowerResponse,
    guided_filters,
    selective_filters,
)
from processors.unmixing.ica import dependence, improve_rotation
from processors.unmixing.whitening import whiten

ALL = np.ones(8, bool)


def mixture(kind, rank=8):
    rng = np.random.default_rng(0)
    if kind != "waxing":
        sources = rng.laplace(size=(10_000, rank))
        if kind == "steady":
            sources[:, :3] = np.sin(np.outer(np.arange(10_000), [0.31, 0.52, 2.5]))
            sources[:, 3] = rng.uniform(-1, 1, 10_000)
    else:
        sources = rng.normal(size=(10_000, rank)) * np.repeat(
            rng.lognormal(0, 0.5, (100, rank)), 100, 0
        )
    mixing = rng.normal(size=(rank, 8))
    return (sources @ mixing).astype(np.float32), mixing


def fit(data, space):
    white = (data @ space.filters.T).astype(np.float32)
    return improve_rotation(white.reshape(400, 25, -1), np.eye(white.shape[1]), 60)


def recovery(patterns, mixing):
    return np.abs(np.corrcoef(mixing, patterns)[: len(mixing), len(mixing) :]).max(axis=1).mean()


@pytest.mark.statistical
@pytest.mark.parametrize("kind", ["laplace", "waxing", "steady"])
def test_ica_recovers_sources_as_well_as_picard(kind):
    data, mixing = mixture(kind)
    space = whiten(data, ["eeg"] * 8, Reference([""] * 8, ALL))
    whitener, rotation, _ = picard(data.T.astype(float), random_state=0)
    theirs = recovery(np.linalg.pinv(rotation @ whitener).T, mixing)
    assert recovery(fit(data, space) @ space.patterns, mixing) > max(theirs - 0.01, 0.98)


@pytest.mark.statistical
@pytest.mark.parametrize("kind", ["coloured", "beating"])
def test_ica_parts_sources_whose_variance_tells_nothing(kind):
    rng = np.random.default_rng(0)
    sources = rng.normal(size=(10_000, 8))
    if kind == "coloured":  # Gaussian, and all under one envelope
        for column, pole in zip(sources.T, np.linspace(-0.8, 0.8, 8), strict=True):
            column[:] = lfilter([1], [1, -pole], column)
        sources *= np.repeat(rng.lognormal(0, 0.3, 100), 100)[:, None]
    else:  # two rhythms of one frequency, whose phases wander and whose heights vary a little
        phases = np.cumsum(rng.normal(0.5, 0.05, (10_000, 2)), axis=0)
        sources[:, :2] = np.sin(phases) * np.repeat(rng.lognormal(0, 0.22, (200, 2)), 50, 0)
    mixing = rng.normal(size=(8, 8))
    data = (sources @ mixing).astype("f4")
    space = whiten(data, ["eeg"] * 8, Reference([""] * 8, ALL))
    found = data @ (fit(data, space) @ space.filters).T
    assert recovery(found.T, sources.T[: 8 if kind == "coloured" else 2]) > 0.95


@pytest.mark.statistical
@pytest.mark.parametrize(
    ("rank", "n_bad", "average", "expected"), [(8, 0, True, 7), (8, 2, True, 5), (3, 0, False, 3)]
)
def test_whitening_finds_the_true_rank_in_any_unit(rank, n_bad, average, expected):
    data = mixture("laplace", rank)[0] * np.float32(1e-13)
    white = (
        data
        @ whiten(
            data, ["eeg"] * 8, Reference(["eeg" * average] * 8, np.arange(8) >= n_bad)
        ).filters.T
    )
    np.testing.assert_allclose(white.T @ white / len(white), np.eye(expected), atol=0.02)


def test_sensor_types_are_scaled_apart():
    data = mixture("laplace")[0] * np.float32([1e-5] * 4 + [1e-13] * 4)
    assert len(whiten(data, ["eeg"] * 4 + ["mag"] * 4, Reference([""] * 8, ALL)).filters) == 8


@pytest.mark.statistical
def test_ids_and_signs_follow_their_sources():
    data, _ = mixture("waxing")
    space = whiten(data, ["eeg"] * 8)
    rotation = fit(data, space)
    first = match_components(Components.empty(8, 8), rotation, space, 0)
    second = match_components(first, -rotation[::-1], space, 7)
    assert second.ids.tolist() == first.ids.tolist() == [0, 1, 2, 3, 4, 5, 6, -1]
    np.testing.assert_allclose(second.filters, first.filters)
    # An even blend of four sources is none of them.
    rotation[:4] = np.kron([[1, 1], [1, -1]], [[1, 1], [1, -1]]) / 2 @ rotation[:4]
    assert match_components(first, rotation, space, 7).ids.tolist() == [7, 8, 9, 10, 4, 5, 6, -1]


@pytest.mark.statistical
def test_gradients_match_finite_differences():
    rng = np.random.default_rng(0)
    symbols, weights = rng.integers(0, 3, 200), rng.normal(size=5) / 2
    white = (
        rng.normal(size=(200, 20, 5)) * (1 + np.outer(symbols, [1, 0, 0, 0, 0]))[:, None]
    ).astype("f4")
    evoked = EvokedResponse(*rng.normal(size=(3, 30, 5)))
    # Single precision needs a long step, and the evoked response's kinks a short one.
    for function, step in (
        (PowerResponse(white, symbols).reactivity, 1e-3),
        (evoked.reactivity, 1e-6),
        (lambda w: dependence(white, w), 1e-3),
    ):
        rises = [function(weights + h)[0] - function(weights - h)[0] for h in step * np.eye(5)]
        numeric = np.divide(rises, 2 * step)
        np.testing.assert_allclose(function(weights)[1], numeric, atol=5e-3)


@pytest.mark.statistical
def test_the_weakest_target_goes_first_and_the_other_is_deflated():
    white = np.random.default_rng(0).normal(size=(300, 20, 4)).astype(np.float32)
    course = np.hanning(20)[:, None]
    strong, weak = np.array([0.8, 0.6, 0, 0]), np.array([1.0, 0, 0, 0])
    responses = [EvokedResponse(a, a[:0], a) for a in (3 * course * strong, course * weak)]
    filters = guided_filters(white, np.eye(4), responses, np.zeros((2, 4)))
    assert abs(filters[1] @ weak) > 0.95
    assert filters[0] @ filters[1] == pytest.approx(0, abs=1e-9)
    pattern = responses[0].pattern(filters[0])
    assert abs(pattern @ strong) / np.linalg.norm(pattern) == pytest.approx(1)


@pytest.mark.statistical
@pytest.mark.parametrize("turn", [0.0, 0.5])
def test_a_guided_filter_is_blind_to_a_neighbour_but_not_to_its_own_source(turn):
    rng, fields = np.random.default_rng(0), np.zeros((2, 120))
    fields[0, 0], fields[1, :2] = 1, (np.cos(turn), np.sin(turn))
    course = np.r_[np.zeros(30), np.hanning(30)][:, None]
    averages = course * fields[:, None] + 0.02 * rng.normal(size=(2, 60, 120))
    responses = [EvokedResponse(each[30:], each[:30], each) for each in averages]
    own, other = fields @ selective_filters(fields, np.eye(120), responses)[0]
    assert own > (0.4 if turn else 0.9)
    assert (abs(other) < 0.1) == bool(turn)
