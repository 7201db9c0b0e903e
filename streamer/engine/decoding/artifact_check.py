"""What a model relies on, and whether that may be the eyes or a muscle."""

from collections.abc import Sequence

import numpy as np
from scipy.special import fdtrc

from processors.artifacts import measure_spatial
from processors.decoding.band_power_model import PowerModel
from processors.decoding.saved_calibration import Calibration
from processors.streams import Array, Channel
from processors.unmixing.average_reference import reference_matrix
from processors.unmixing.component_matching import unit_rows
from streamer.engine.unmixing.fit_result import Fit

_DIFFERS_P = 1e-3
_LEAST_EXAMPLES = 8


def patterns(calibration: Calibration, pools: Sequence[str], scale: Array) -> Array:
    """Give (n_classes, n_channels), each with a largest value of 1 or -1."""
    covariance = calibration.covariance
    reference = reference_matrix(pools, np.diag(covariance) > 0) / scale[:, None]
    summaries = np.array([example.summary for example in calibration.examples])
    found = calibration.model.patterns(summaries, covariance, reference)
    return found / np.abs(found).max(axis=1, keepdims=True).clip(1e-300)


def doubt(
    calibration: Calibration, fit: Fit, found: Array, channels: Sequence[Channel], works: bool
) -> str | None:
    """Say why the classes may be told apart by something other than the brain."""
    names = [channel.name for channel in channels]
    for slot in np.flatnonzero(np.isin(fit.ids, list(fit.artifacts))).tolist():
        if _differs(calibration, fit.filters[slot]):
            id_, peak = int(fit.ids[slot]), names[np.abs(fit.topographies[slot]).argmax()]
            return (
                f"The classes differ in an artifact ({fit.artifacts[id_]}, #{id_} at {peak}). "
                "It is kept out of the decoder, but a trace may pass. Keep the eyes and face still."
            )
    spatial = measure_spatial(unit_rows(found), channels)
    if works and (spatial.scalp & spatial.frontal).any():
        peak = names[np.abs(found[spatial.frontal.argmax()]).argmax()]
        return (
            f"The decoder relies most on {peak}, by the eyes, and may be reading ocular "
            "artifacts. Keep the eyes still, or exclude that component."
        )
    return None


def _differs(calibration: Calibration, filter_: Array) -> bool:
    """An analysis of variance on ranks, of the power or of each bin."""
    examples = calibration.examples
    labels = np.array([example.label for example in examples])
    if isinstance(calibration.model, PowerModel):
        values = np.array([[filter_ @ example.summary[0] @ filter_] for example in examples])
    else:
        values = np.array([example.summary @ filter_ for example in examples])
    groups = [labels == label for label in range(len(calibration.classes))]
    if len(examples) < max(_LEAST_EXAMPLES, 2 * len(groups)):
        return False
    ranks = values.argsort(axis=0).argsort(axis=0) - (len(values) - 1) / 2
    between = sum(own.sum() * ranks[own].mean(axis=0) ** 2 for own in groups)
    free = len(groups) - 1, len(values) - len(groups)
    ratio = between / (np.square(ranks).sum(axis=0) - between) * free[1] / free[0]
    return bool(fdtrc(*free, ratio.max()) * len(ratio) < _DIFFERS_P)
