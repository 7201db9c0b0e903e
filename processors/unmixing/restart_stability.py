"""Whether an ICA finds the same components again."""

import numpy as np

from processors.streams import Array
from processors.unmixing.ica import improve_rotation

_STEPS = 30  # of the ICA in each restart; fewer cost less, and may stop short of the optimum


def restart_likeness(sources: Array, rng: np.random.Generator) -> Array:
    """Unmix `sources` anew, and give each one's largest correlation with a new component.

    The start is random and the stretches are drawn with replacement, as in Icasso, so that both
    local optima and chance structure lower the result.

    Parameters
    ----------
    sources : ndarray, shape (n_stretches, n_samples, n_components)
    """
    drawn = sources[rng.integers(len(sources), size=len(sources))]
    flat = drawn.reshape(-1, drawn.shape[-1])
    covariance = (flat.T @ flat).astype(float) / len(flat)
    variances, axes = np.linalg.eigh(covariance)
    kept = variances > 1e-6 * variances[-1]
    whitener = axes[:, kept] / np.sqrt(variances[kept])
    white = (flat @ whitener.astype(np.float32)).reshape(*drawn.shape[:2], -1)
    start = np.linalg.qr(rng.standard_normal((kept.sum(), kept.sum())))[0]
    products = improve_rotation(white, start, _STEPS) @ whitener.T @ covariance
    return np.minimum(np.abs(products).max(axis=0) / np.sqrt(np.diag(covariance)), 1.0)
