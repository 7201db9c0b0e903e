import runpy

import numpy as np
import pytest

import processors
from streamer import InputError
from tests.support import ROOT, likeness


@pytest.mark.statistical
def test_the_example_finds_its_source_both_ways():
    made = runpy.run_path(ROOT / "examples" / "arrays.py")
    assert made["peak"] == "C3" and made["best"]["confirmed"]
    place = made["test"].mi.argmax()
    assert np.flatnonzero(made["evidence"].max(axis=0) > np.log10(4 / 0.05)).tolist() == [place]
    assert made["test"].p_corrected[place] == 1 / 1001
    topography = processors.fit_ica(made["data"], 250).topographies[place]
    assert likeness(topography, [20, 8, 0, -5]) > 0.99


def test_misuse_is_named():
    data = np.random.default_rng(0).normal(size=(2000, 3))
    with pytest.raises(InputError, match="time in the rows"):
        processors.fit_ica(data.T, 100)
    with pytest.raises(InputError, match="finite"):
        processors.fit_ica(data * np.nan, 100)
    with pytest.raises(InputError, match="in seconds"):
        processors.mi_spectrum(data, 100, [100, 300, 500, 700])
    with pytest.raises(InputError, match="Decimate"):
        processors.mi_spectrum(np.zeros((70_000, 1)), 100, [1, 3, 5, 7])
