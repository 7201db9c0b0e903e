"""The e-process and the silent contacts as docs/methods gives them, in plain NumPy."""

import math

import numpy as np
import pytest

from mispectrum import InputError, log10_evidence
from processors.sites.ruling_out import Changes, Stretches, steadiness, step_down

SFREQ, L, P, SMOOTHING, SEED = 100, 60, 8, 10, 3
MEMORIES = (25, 400)


def trials(onsets, n_samples, before, after):
    """Give each segment's start and stop, the candidates within it, and the true one's number."""
    rng, reach = np.random.default_rng(SEED), max(2 * L, round(1.5 * SFREQ))
    for n, onset in enumerate(onsets):
        interval = int(np.median(np.diff(onsets[: n + 1][-10:]))) if n else reach
        width = np.clip(interval, max(L, SFREQ // 2), 2 * reach)
        offsets = np.arange(0, width, math.ceil(width / 96))
        c = rng.integers(len(offsets))
        start = onset - offsets[c] - before
        stop = start + before + offsets[-1] + after
        if start >= 0 and stop <= n_samples:
            yield start, stop, before + offsets, c


def std(x):
    return (x - x.mean()) / x.std()


def sums(v, candidates, parts):
    u = np.array([[v[tau + a : tau + b].sum() for a, b in parts] for tau in candidates])
    return u - u.mean(axis=0)


def e_value(s, c, beta):
    s = beta * s - (beta * s).max()
    return 0.05 + 0.95 * np.exp(s[c]) / np.exp(s).mean()


def waveform_scores(u):
    runs = [
        (a, a + n) for n in (P, P // 2, P // 4, P // 8) for a in range(0, P - n + 1, n // 2 or 1)
    ]
    totals = [u[:, a:b].sum(axis=1) for a, b in runs]
    return [(total / total.std(), 1 / len(runs)) for total in totals]


def power_templates():
    """Give the baseline's and the stretch's first sample and end, and the relative prior."""
    reaction = round(min(0.25 * SFREQ, L / 4))
    ends = {1: 0.3, 0.83: 0.14, 0.67: 0.14, 0.5: 0.18, 0.33: 0.09, 0.2: 0.09}
    rows = [((-0.75, 0, 0, end), n, w / 3) for end, w in ends.items() for n in range(3)]
    rows += [((-0.75, 0, a, b), 0, 0.03) for a, b in ((0.25, 0.75), (0.5, 1))]
    early = ((-0.5, 1, 0.1), (-0.25, 0.75, 0.05), (-0.25, 0.25, 0.04))
    rows += [((a - 0.75, a, a, b), 0, w) for a, b, w in early]
    return [([round(t * L) + n * reaction for t in times], w) for times, n, w in rows]


def power_scores(v, candidates):
    templates, m, scores = power_templates(), SMOOTHING, []
    for (b0, b1, a0, a1), w in templates:
        during = np.array([v[tau + a0 : tau + a1].mean() for tau in candidates])
        baseline = np.array([v[tau + b0 : tau + b1].mean() for tau in candidates])
        for b in (0.2, 0.7):
            sd = np.sqrt(m / max(a1 - a0, m) + b**2 * m / max(b1 - b0, m))
            scores.append(((during - b * baseline) / sd, w / 2 / sum(w for _, w in templates)))
    return scores


class MatchedFilter:
    def __init__(self):
        self.seen, self.n_at_renewal = [], 0

    def scores(self, u, c, start, stop):
        """Give the candidates' scores for each memory."""
        learnt = [(true, covariance) for end, true, covariance in self.seen if end <= start]
        self.seen.append((stop, u[c], u.T @ u / len(u)))
        if not learnt:
            return np.zeros((len(MEMORIES), len(u)))
        trues, covariances = zip(*learnt, strict=True)
        omegas = [(1 - 1 / memory) ** np.arange(len(learnt))[::-1] for memory in MEMORIES]
        if len(learnt) - self.n_at_renewal > 0.15 * omegas[1].sum():
            C, size = np.average(covariances, axis=0, weights=omegas[1]), u.shape[1]
            self.Q = np.linalg.inv(C + np.trace(C) / (2 * size) * np.eye(size))
            self.trace, self.n_at_renewal = np.trace(self.Q @ C), len(learnt)
        scores = []
        for omega in omegas:
            mu = np.average(trues, axis=0, weights=omega)
            g = 1 - self.trace / (mu @ self.Q @ mu) * (omega**2).sum() / omega.sum() ** 2
            scores.append(max(g, 0.1) * u @ self.Q @ mu)
        return np.array(scores)


def e_process(x, onsets, feature):
    parts, before, after = [(p * L // P, (p + 1) * L // P) for p in range(P)], 0, L
    share, kappa, betas = 0.5, 1, {0.5: 0.3, 1.2: 0.4, 3: 0.3}
    if feature == "power":
        share, kappa, betas = 0.85, 0.5, {0.8: 0.25, 1.8: 0.4, 4: 0.35}
        edges = np.array([edges for edges, _ in power_templates()])
        before, after, earliest = -edges.min(), edges.max(), edges[:, 2].min()
        parts += [(-before, earliest), (earliest, 0), (L, after)]
    starts_later = (
        lambda n: kappa / (2 + n) if n else 1,
        lambda n: 0.6 * 6 / (6 + n) + 0.4 * 200 / (200 + n),
    )
    filters, M, course = [MatchedFilter(), MatchedFilter()], [0, 0], []
    for n, (start, stop, candidates, c) in enumerate(trials(onsets, len(x), before, after), 1):
        limited = np.tanh(std(x[start:stop]) / 2)
        v, u = std(limited), sums(std(limited), candidates, parts)
        matched = filters[0].scores(u, c, start, stop)
        if feature == "power":
            templates = power_scores(v, candidates)
        else:
            templates = waveform_scores(u)
            matched += filters[1].scores(sums(std(abs(limited)), candidates, parts), c, start, stop)
        families = (
            [
                (e_value(s, c, sign * beta), share * 0.5 * w * w_beta)
                for s, w in templates
                for beta, w_beta in betas.items()
                for sign in (1, -1)
            ],
            [(e_value(s, c, beta), (1 - share) / 6) for s in matched for beta in (0.7, 1.5, 3.5)],
        )
        E = 0
        for number, (family, r) in enumerate(zip(families, starts_later, strict=True)):
            e, w = np.transpose(family)
            M[number] = (M[number] + r(n - 1) - r(n)) * e
            E += w @ (M[number] + r(n))
        course.append(E)
    return np.array(course)


def recording():
    """Give noise, a step, and a fast wave that suits a matched filter better than any template."""
    rng = np.random.default_rng(0)
    onsets = np.cumsum(rng.integers(130, 190, 24))
    x = rng.normal(size=(onsets[-1] + 100, 3))
    for onset in onsets:
        x[onset : onset + L, 1] -= 1.0
        x[onset : onset + L, 2] += 1.5 * np.sin(2 * np.pi * np.arange(L) / 15)
    return x, onsets


@pytest.mark.parametrize("feature", ["waveform", "power"])
def test_the_manuals_equations_give_the_products_e_values(feature):
    x, onsets = recording()
    options = {"feature": "power", "smooth_s": SMOOTHING / SFREQ} if feature == "power" else {}
    found = log10_evidence(x, SFREQ, onsets / SFREQ, (0, L / SFREQ), steps=P, seed=SEED, **options)
    expected = np.column_stack([e_process(column, onsets, feature) for column in x.T])
    assert expected[-1, 0] < 1 and expected[-1, 1:].min() > 1e4
    np.testing.assert_allclose(10**found, expected, rtol=1e-3)  # the product has single precision


@pytest.mark.parametrize("options", [{"feature": "band"}, {"feature": "power", "smooth_s": 0}])
def test_a_feature_that_cannot_be_scored_is_refused(options):
    x, onsets = recording()
    with pytest.raises(InputError, match="Give"):
        log10_evidence(x, SFREQ, onsets / SFREQ, **options)


def test_the_manuals_equations_give_the_products_silent_contacts():
    """As docs/methods/silent-contacts.md has them, for trials that last two windows."""
    rng, n, c = np.random.default_rng(0), 9, 1 / 9
    before, size = 3 * L // 4, 2 * L // 3
    x = rng.normal(size=(n, before + 2 * L, 12)) * np.linspace(1, 4, 12)
    x[:, before + L :, :2] += (2.5, -2.5)

    def level(values):
        return np.sort(values, axis=1)[:, : math.ceil(2 / 3 * values.shape[1])].mean(axis=1)

    starts = [min(start, 2 * L - size) for start in range(0, 4 * L - size, L // 6)]
    changes = np.array([level(x[:, before + a :][:, :size]) - level(x[:, :before]) for a in starts])
    weights = 1 / np.square(x[:, SMOOTHING:] - x[:, :-SMOOTHING]).mean(axis=1)
    m = (changes * weights).sum(axis=1) / weights.sum(axis=0)
    s2 = (np.square(changes - m[:, None]) * weights).sum(axis=1).mean(axis=0) / weights.sum(axis=0)

    def e(mu):
        ratio = (n + c) * (s2 + (m - mu) ** 2) / ((n + c) * s2 + c * (m - mu) ** 2)
        return np.sqrt(c / (n + c)) * ratio ** (n / 2)

    silent = np.zeros(12, bool)
    for _ in range(12):
        a = 2 * 0.05 / (~silent).sum()
        silent = ((np.abs(m) < 2) & (np.minimum(e(2), e(-2)) > 1 / a)).all(axis=0)

    trials = np.array([Stretches(L).changes(trial) for trial in x])
    found = Changes.of(trials, np.array([steadiness(trial, SMOOTHING) for trial in x]))
    low, high = found.interval(0.05)
    np.testing.assert_allclose([e(low).min(axis=0), e(high).min(axis=0)], 20, rtol=1e-3)
    quiet = step_down(found, 2, 0.05, np.ones(12, bool), np.zeros(12, bool))
    assert quiet.tolist() == silent.tolist() and 2 <= silent.sum() < 10 and not silent[:2].any()
