"""How independent the components are on a run that the ICA has not seen."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.stats import differential_entropy

from benchmarks.common import QUICK, start
from processors.streams import Array
from sim_sources.files import open_recording
from streamer.engine.pipeline import Engine
from streamer.session import feed


def reductions(paths: Sequence[Path]) -> tuple[float, float]:
    """Give the bits a sample by which the session and batch Picard lower the MI of the white PCA.

    Both learn from the first run, at 1-40 Hz, and are judged on the second.
    """
    from picard import picard

    first, second = (_replayed(path) for path in paths[:2])
    fit, whitening = first.decomposer.fit, first.decomposer.whitening
    assert fit is not None and whitening is not None
    filters = fit.filters[fit.ids >= 0]
    space = whitening.truncated(len(filters))
    seen, unseen = (_rows(engine) @ space.filters.T for engine in (first, second))
    with warnings.catch_warnings(action="ignore"):  # it speaks of slow convergence
        batch = picard(seen.T, whiten=False, random_state=0)[1]
    return _reduction(unseen, space.carry(filters)), _reduction(unseen, batch)


def _replayed(path: Path) -> Engine:
    run = open_recording(path)
    engine = start(run, "evoked", QUICK | {"targets.events": {"move": ["T1", "T2"]}})
    for _ in feed(engine, run):
        pass
    return engine


def _rows(engine: Engine) -> Array:
    return engine.signal.rows_at(engine.signal.stretches(0, 10**9).ravel()).astype(np.float64)


def _reduction(white: Array, unmixing: Array) -> float:
    before, after = (differential_entropy(each).sum() for each in (white, white @ unmixing.T))
    return float(before - after + np.linalg.slogdet(unmixing)[1]) / np.log(2)
