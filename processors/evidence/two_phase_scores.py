"""One score for two phases of a response, such as a fall of mu and the rebound of beta after it."""

import numpy as np

from processors.numba_compiling import compiled
from processors.streams import Array


def compound_scores(
    template_scores: Array, weights: Array, priors: Array, is_rebound: Array
) -> Array:
    """Add up each phase's posterior mean score, as far as earlier trials speak for that phase.

    Two faint phases of size d then count as one of size 1.4 d, which a mixture of e-values for
    either cannot give.

    Parameters
    ----------
    template_scores : ndarray, shape (n_columns, n_templates, n_choices)
    weights : ndarray, shape (n_columns, n_templates)
        Each template's prior, `priors` (n_templates,), times its e-process before this trial.
    is_rebound : ndarray of bool, shape (n_templates,)

    Returns
    -------
    ndarray, shape (n_columns, n_choices)
    """
    phases = np.array([~is_rebound, is_rebound])
    weights = (weights + 1e-9 * priors).T * phases[..., None]  # (phase, template, column)
    totals = weights.sum(axis=1)
    posteriors = np.ascontiguousarray(weights / totals[:, None], np.float32)
    by_choice = np.ascontiguousarray(template_scores.T, np.float32)
    means, spreads = _means_and_spreads(by_choice, posteriors)
    # Averaging unlike templates shrinks the noise, and the exponents expect it as it was.
    gains = (posteriors * spreads).sum(axis=1) / (means.std(axis=1) + 1e-9)
    odds = totals / (phases @ priors)[:, None]
    beliefs = odds / (1 + odds)
    gains *= beliefs / np.hypot(*beliefs)
    return (gains[:, None] * means).sum(axis=0).T


@compiled("Tuple((f4[:, :, ::1], f4[:, ::1]))(f4[:, :, ::1], f4[:, :, ::1])", nogil=True)
def _means_and_spreads(scores: Array, posteriors: Array) -> tuple[Array, Array]:
    """Take (choice, template, column) and (phase, template, column).

    Give the posterior means (phase, choice, column), and the scores' standard deviations over the
    choices, (template, column).
    """
    n_choices, n_templates, n_columns = scores.shape
    means = np.zeros((len(posteriors), n_choices, n_columns), np.float32)
    for phase in range(len(posteriors)):
        for k in range(n_choices):
            for t in range(n_templates):
                for c in range(n_columns):
                    means[phase, k, c] += posteriors[phase, t, c] * scores[k, t, c]
    flat = scores.reshape(n_choices, -1)
    centres, spreads = np.zeros(flat.shape[1], np.float32), np.zeros(flat.shape[1], np.float32)
    for k in range(n_choices):
        for i in range(len(centres)):
            centres[i] += flat[k, i] * np.float32(1 / n_choices)
    for k in range(n_choices):
        for i in range(len(centres)):
            spreads[i] += (flat[k, i] - centres[i]) * (flat[k, i] - centres[i])
    for i in range(len(spreads)):
        spreads[i] = np.sqrt(spreads[i] / n_choices)
    return means, spreads.reshape(n_templates, n_columns)
