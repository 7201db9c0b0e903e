"""How components relate: coupling by band with surrogate thresholds, and clusters."""

from processors.coupling.autoregression import Autoregression, fit_autoregression
from processors.coupling.directed_coherence import band_pdc, pdc
from processors.coupling.frequency_bands import BANDS_HZ
from processors.coupling.mutual_information import band_mi
from processors.coupling.surrogate_thresholds import Coupling
from processors.coupling.topography_clusters import cluster_topographies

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
