"""How components relate: coupling by band with surrogate thresholds, and clusters."""

from processors.coupling.autoregression import Autoregression, fit_autoregression
from processors.coupling.bands import BANDS_HZ
from processors.coupling.clusters import cluster_topographies
from processors.coupling.directed import band_pdc, pdc
from processors.coupling.mutual import band_mi
from processors.coupling.thresholds import Coupling

__all__ = [
    "BANDS_HZ",
    "Autoregression",
    "Coupling",
    "band_mi",
    "band_pdc",
    "cluster_topographies",
    "fit_autoregression",
    "pdc",
]
