"""Clusters of the leading components, and the coupling between them."""

from collections.abc import Collection, Sequence

import numpy as np

from processors.coupling import BANDS_HZ, band_mi, band_pdc, cluster_topographies
from processors.coupling.frequency_bands import LEAST_S, Bands
from processors.sites.block_filters import project
from processors.snapshot import Link, Network
from processors.streams import Array
from streamer.engine.setup.plan import Plan
from streamer.engine.signal.brain_signal import Signal
from streamer.engine.unmixing.fit_result import Fit

_NODES = 6
_MOST_S, _MOST_ROWS = 40.0, 6000
_SURROGATES = 99
# No unmixing is exact, and what independent sources leak into each other passes the surrogates.
_LEAKAGE = {"mi": 0.07, "pdc": 0.2}
# Far above chance: 0.1 bit is what a correlation of 0.4 gives.
_STRONG = {"mi": 0.1, "pdc": 0.5}


def measure_network(
    plan: Plan, signal: Signal, fit: Fit, slots: Sequence[int], barred: Collection[int]
) -> Network | None:
    """Measure the first blind ones of `slots`; None without 10 s of unbroken signal."""
    # A guided component repeats a blind one, and would only be found coupled to it.
    nodes = [s for s in slots if s < plan.n_blind and fit.ids[s] not in barred][:_NODES]
    start = max(signal.first_row, signal.n_rows - round(_MOST_S * plan.row_sfreq))
    first, last = _longest(signal.usable_at(np.arange(start, signal.n_rows)))
    least = int(LEAST_S * plan.row_sfreq) + 1
    if len(nodes) < 2 or last - first < least:
        return None
    rows = signal.rows(start + max(first, last - max(_MOST_ROWS, least)), start + last)
    sources, ids = project(rows, fit.filters[nodes]).astype(np.float64), fit.ids[nodes]
    seed = plan.seed + signal.n_rows
    links: list[Link] = []
    for measure in (band_pdc, band_mi):
        links += measure(
            sources, plan.row_sfreq, bands_hz=_bands(plan), n_surrogates=_SURROGATES, seed=seed
        ).links(ids.tolist())
    for link in links:
        link["value"] = round(link["value"], 5)
        link["threshold"] = round(max(link["threshold"], _LEAKAGE[link["measure"]]), 5)
    links = [link for link in links if link["value"] > link["threshold"]]
    clusters = cluster_topographies(fit.topographies[nodes], -np.arange(len(nodes)))
    return Network(clusters=[ids[cluster].tolist() for cluster in clusters], links=links)


def strong_partners(network: Network) -> dict[int, int]:
    """Give, for each strongly coupled component, the one that it is most coupled to."""
    partners: dict[int, int] = {}
    for link in sorted(network["links"], key=lambda k: k["value"] / _STRONG[k["measure"]]):
        if link["value"] >= _STRONG[link["measure"]]:
            partners |= {link["source"]: link["sink"], link["sink"]: link["source"]}
    return partners


def _bands(plan: Plan) -> Bands:
    """Give the usual bands as far as the filter passes them, and one for all that lies above."""
    low_hz, high_hz = plan.band_hz
    bands = {name: (max(lo, low_hz), min(hi, high_hz)) for name, (lo, hi) in BANDS_HZ.items()}
    above_hz = max(low_hz, *(hi for _, hi in BANDS_HZ.values()))
    bands["high gamma"] = (above_hz, high_hz)
    passed = {name: (lo, hi) for name, (lo, hi) in bands.items() if hi - lo >= 1}
    return passed or {f"{low_hz:g}-{high_hz:g} Hz": plan.band_hz}


def _longest(usable: Array) -> tuple[int, int]:
    edges = np.r_[-1, np.flatnonzero(~usable), len(usable)]
    widest = np.diff(edges).argmax()
    return int(edges[widest]) + 1, int(edges[widest + 1])
