"""The decoder and pyRiemann's pipelines, on the same folds of public recordings."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pyriemann.estimation import Covariances, XdawnCovariances
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from scipy.signal import sosfilt
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline

from benchmarks.common import samples
from benchmarks.decoding.sessions import calibrated, decisions, decoded
from benchmarks.inputs import opened
from processors.signal.filters import design_filter
from processors.streams import Array, Chunk, Input, Marker

FISTS = {"targets.events": {"left": ["T1"], "right": ["T2"]}, "decoder.classes": ["left", "right"]}
FLASHES = {"decoder.classes": ["nontarget", "target"]}
FIST_METHODS = ["mispectrum", "Tangent space, 0.5-4 s", "Tangent space, 0-4 s", "CSP, 0.5-4 s"]


class Part:
    """One of `count` equal stretches of a recording."""

    warnings = ()

    def __init__(self, whole: Input, number: int, count: int) -> None:
        self._whole, self.streams, self.event_counts = whole, whole.streams, whole.event_counts
        self.duration_s = whole.duration_s / count
        self._start_s = number * self.duration_s

    def read(self, chunk_s: float = 0.25) -> Iterator[Chunk | Marker]:
        for item in self._whole.read(0.25):
            time_s = item.stamp_s if isinstance(item, Marker) else item.stamps_s[0]
            if 0 <= time_s - self._start_s < self.duration_s:
                yield item


def fists(paths: Sequence[Path], fold: int) -> list[float]:
    """Give the AUC of each of `FIST_METHODS`."""
    runs = opened(paths)
    test = runs.pop(fold)

    def stock(start_s: float, *steps: Any) -> float:
        pipeline = make_pipeline(Covariances("oas"), *steps)
        return _stock(
            pipeline, runs, test, band_hz=(8, 30), window_s=(start_s, 4), labels=("T1", "T2")
        )

    return [
        _ours(runs, test, "motor-eeg", FISTS),
        *(stock(start_s, TangentSpace(), LogisticRegression()) for start_s in (0.5, 0.0)),
        stock(0.5, CSP(6), LinearDiscriminantAnalysis()),
    ]


def flashes(path: Path, fold: int) -> list[float]:
    """Give the decoder's AUC, and that of xDAWN covariances in the tangent space."""
    runs: list[Input] = [Part(opened([path])[0], number, 3) for number in range(3)]
    test = runs.pop(fold)
    xdawn = make_pipeline(
        XdawnCovariances(2, estimator="oas"), TangentSpace(), LogisticRegression()
    )
    theirs = _stock(
        xdawn, runs, test, band_hz=(1, 40), window_s=(0, 0.6), labels=FLASHES["decoder.classes"]
    )
    return [_ours(runs, test, "evoked", FLASHES), theirs]


def _ours(runs: Sequence[Input], test: Input, preset: str, overrides: dict[str, Any]) -> float:
    with calibrated(runs, preset, overrides) as later:
        made = decisions(decoded([test], preset, later)[0])
    second = [each["label"] == overrides["decoder.classes"][1] for each in made]
    return float(roc_auc_score(second, [each["p"][1] for each in made]))


def _stock(
    pipeline: Any,
    runs: Sequence[Input],
    test: Input,
    *,
    band_hz: tuple[float, float],
    window_s: tuple[float, float],
    labels: Sequence[str],
) -> float:
    seen = (epochs(run, band_hz, window_s, labels) for run in runs)
    pipeline.fit(*(np.concatenate(part) for part in zip(*seen, strict=True)))
    unseen, truth = epochs(test, band_hz, window_s, labels)
    return float(roc_auc_score(truth, pipeline.decision_function(unseen)))


def epochs(
    run: Input, band_hz: tuple[float, float], window_s: tuple[float, float], labels: Sequence[str]
) -> tuple[Array, Array]:
    """Give the causally filtered trials, (n, n_channels, n_samples), and their labels' indices."""
    data, sfreq, items = 1e6 * samples(run), run.streams[0].sfreq, list(run.read())
    sos = design_filter(sfreq, *band_hz, (50, 60), (4 if band_hz[0] > 1 else 2, 4))
    data = sosfilt(sos, data - data[0], axis=0)
    zero_s = next(item.stamps_s[0] for item in items if isinstance(item, Chunk))
    size, found = round(np.ptp(window_s) * sfreq), []
    for marker in (x for x in items if isinstance(x, Marker) and x.label in labels):
        start = round((marker.stamp_s - zero_s + window_s[0]) * sfreq)
        if 0 <= start <= len(data) - size:
            found.append((data[start : start + size].T, labels.index(marker.label)))
    return np.array([x for x, _ in found]), np.array([y for _, y in found])
