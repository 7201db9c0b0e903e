"""Cortical stimulation in the middle of a session."""

import numpy as np
import pytest

from tests.streamer.engine.made import Made, confirmed
from tests.support import ranking

LIMIT = 3000.0


def stimulate(made, start_s, pair, rate_hz=50, stuck_s=0.0):
    """Two seconds of biphasic pulses. The pair saturates, and stays so for `stuck_s` more."""
    since_s = made.times_s - start_s
    phase_ms = 1e3 * (since_s % (1 / rate_hz))
    pulses = (since_s >= 0) * (since_s < 2) * np.select([phase_ms < 1, phase_ms < 2], [1, -1])
    made.data += 300 * np.outer(pulses, np.linspace(-1, 1, made.data.shape[1]))
    stuck = (since_s >= 2) * (since_s < 2 + stuck_s)
    made.data[:, pair] += 3 * LIMIT * np.outer(pulses + stuck, [1, -1])
    made.data.clip(-LIMIT, LIMIT, out=made.data)


@pytest.mark.parametrize("rate_hz", [20, 50, 60])
def test_a_train_is_noticed_with_its_pair_and_time_and_left_out(rate_hz):
    made = Made(sfreq=1000, duration_s=16)
    stimulate(made, 8.1, [2, 5], rate_hz)
    health = made.snapshots("motor-ecog")[-1]["health"]
    (train,) = health["trains"]
    assert train["contacts"] == ["c2", "c5"]
    assert (train["start_s"], train["stop_s"]) == pytest.approx((8.1, 10.1), abs=0.1)
    assert 2 <= health["masked_s"] <= 3.5
    assert any("Stimulation at c2 and c5" in line for line in health["log"])


def test_saturated_contacts_come_back_at_once_and_are_found():
    made = Made(sfreq=1000, duration_s=70)
    for column in (2, 3):
        made.data[:, column] += 2 * made.during(0, 1.2) * made.noise((70, 170)) * np.sqrt(5)
    for start_s in (7, 19, 31):
        stimulate(made, start_s, [2, 3], stuck_s=1.5)
    shown = made.snapshots("motor-ecog")
    bad_s = [each["time_s"] for each in shown if each["health"]["bad_channels"]]
    assert bad_s and all(2 <= (time_s - 7) % 12 <= 5.5 for time_s in bad_s)
    assert confirmed(ranking(shown[-1])) == ["c2", "c3"]
    assert not any("Channel c" in text for text in shown[-1]["health"]["warnings"])


@pytest.mark.parametrize("fault", ["cautery", "mains", "one contact"])
def test_other_faults_are_no_trains(fault):
    made = Made(sfreq=1000, duration_s=14)
    during = (made.times_s > 8) & (made.times_s < 10)
    if fault == "cautery":
        made.data[during] += 1000 * made.rng.standard_t(2, made.data[during].shape)
    elif fault == "mains":
        made.data[during] += np.outer(2000 * np.sin(100 * np.pi * made.times_s[during]), range(8))
    else:
        made.data[np.flatnonzero(during)[::20], 3] += 2000
    assert not made.snapshots("motor-ecog")[-1]["health"].get("trains")
