"""The surrogate test of one window, corrected over components and targets."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from processors.streams import Array

Correction = Literal["max", "bonferroni"]


@dataclass(frozen=True)
class WindowTest:
    """The test of one target; each array is (n_components,).

    Attributes
    ----------
    mi : ndarray
        As observed.
    chance : ndarray
        The mean over surrogates, which is the estimator's bias.
    threshold : ndarray
        The MI above which `p_corrected` is at most alpha.
    """

    mi: Array
    chance: Array
    threshold: Array
    p: Array
    p_corrected: Array


def surrogate_test(
    spectra: Sequence[Array], alpha: float = 0.05, correction: Correction = "max"
) -> list[WindowTest]:
    """Test each target's (1 + n_surrogates, n_components) spectrum, observed values first.

    "max" compares each standardised value with the surrogates' largest over all components and
    targets: the max-statistic test, which controls the family-wise error rate in this one window.

    The observed value counts as one more surrogate throughout, in the standardisation too, so
    that under the null hypothesis it is no different from the others.
    """
    if not spectra:
        return []
    size = len(spectra[0])
    means = [spectrum.mean(axis=0) for spectrum in spectra]
    centred = [spectrum - mean for spectrum, mean in zip(spectra, means, strict=True)]
    spreads = [np.sqrt(np.einsum("jc,jc->c", part, part) / size) for part in centred]
    # Where nothing varies, rounding must not be mistaken for a result.
    scores = [
        part * np.where(spread > 1e-10, 1 / (spread + 1e-300), 0.0)
        for part, spread in zip(centred, spreads, strict=True)
    ]
    n_tests = max(1, sum(int((spread > 1e-10).sum()) for spread in spreads))
    largest = np.sort(np.max([score.max(axis=1) for score in scores], axis=0))
    tests = []
    for spectrum, mean, spread, score in zip(spectra, means, spreads, scores, strict=True):
        p = (score >= score[0]).sum(axis=0, dtype=np.int32) / size
        if correction == "max":
            corrected = (size - np.searchsorted(largest, score[0])) / size
            threshold = mean + spread * largest[-1 - int(alpha * size)]
        else:
            corrected = np.minimum(1.0, p * n_tests)
            threshold = np.sort(spectrum, axis=0)[-1 - int(alpha / n_tests * size)]
        tests.append(WindowTest(spectrum[0], mean, threshold, p, np.maximum(corrected, p)))
    return tests
