"""A short gap costs its own samples, and losses that follow the task confirm nothing."""

import numpy as np
import pytest

from benchmarks.mapping.losses import Loss, Lossy
from processors.signal.gap_filling import GapFiller, autocovariance, coincide, interpolate
from processors.signal.packet_timeline import Packet
from sim_sources.simulation import make_scene
from tests.support import ranking, snapshots


def test_a_gap_is_filled_along_the_mains_and_a_rhythm():
    times_s, rng = np.arange(1200)[:, None] / 500, np.random.default_rng(0)
    phases = rng.uniform(0, 2 * np.pi, (2, 8))
    data = 100 * np.sin(2 * np.pi * 50 * times_s + phases[0]) + 1e4
    data += 10 * np.sin(2 * np.pi * 10 * times_s + phases[1]) + rng.normal(size=data.shape)
    filled = interpolate(data[970:1000], data[1015:1045], 15, autocovariance(data[:1000], 75))
    assert (filled - data[1000:1015]).std() < 2


def test_a_gap_too_long_to_fill_does_not_mask_the_short_ones_after_it():
    rng, gap_filler, start, given = np.random.default_rng(0), GapFiller(100, [0, 1]), 0, []
    for lost in (0, 30, 3, 3, 3, 3):
        start += lost
        given += gap_filler.take(
            Packet(rng.normal(size=(50, 2)), np.arange(start, start + 50) / 100, lost / 100)
        )
        start += 50
    data = np.vstack([packet.data for packet in given + gap_filler.flush()])
    assert len(data) == start and np.flatnonzero(np.isnan(data[:, 0])).tolist() == [*range(50, 80)]


def test_a_link_that_is_bad_for_minutes_is_not_in_step_with_the_task():
    rng, events_s = np.random.default_rng(0), np.arange(200.0, 290, 8)
    gaps_s = np.sort(rng.uniform(190, 300, 500))
    assert not coincide(gaps_s, events_s, (-4, 8), (0, 300))
    locked_s = (events_s[:, None] + rng.uniform(0, 2, (len(events_s), 20))).ravel()
    assert coincide(np.sort(np.append(gaps_s, locked_s)), events_s, (-4, 8), (0, 300))


@pytest.mark.statistical
@pytest.mark.slow
def test_random_losses_cost_no_trial_whatever_the_chunks():
    scene = make_scene("motor", seed=1, duration_s=90, n_channels=19, strength=1.6)
    whole = ranking(snapshots(scene, "motor-eeg")[-1])
    lossy = Lossy(scene, Loss(0.05), 0)
    last, again = (snapshots(lossy, "motor-eeg", chunk_s)[-1] for chunk_s in (1.0, 0.07))
    health = last["health"]
    assert health["lost_samples"] == pytest.approx(0.05 * 90 * 250, rel=0.3)
    assert ranking(last)["total_events"] == whole["total_events"] and not health["dropped_events"]
    effects = [min(site["effect"] for site in each["sites"]) for each in (whole, ranking(last))]
    assert effects[1] == pytest.approx(effects[0], rel=0.25)
    assert ranking(last) == ranking(again) and "short gaps" in health["warnings"][0]


@pytest.mark.statistical
def test_losses_in_step_with_the_task_are_not_filled():
    scene = make_scene("null", seed=1, duration_s=120, n_channels=19, interval_s=6)
    last = snapshots(Lossy(scene, Loss(0.3, (0.0, 3.0)), 0), "motor-eeg")[-1]
    assert "lost in step with 'stimulus'" in " ".join(last["health"]["warnings"])
    assert not any(site["confirmed"] for site in ranking(last)["sites"])


def test_a_gap_just_before_each_event_adds_no_evidence():
    scene = make_scene("null", seed=1, duration_s=50, n_channels=19)
    found = snapshots(Lossy(scene, Loss(1.0, (-0.4, -0.3)), 0), "evoked")
    warned = [each for each in found if "in step" in " ".join(each["health"]["warnings"])]
    earlier, last = ranking(warned[5]), ranking(warned[-1])
    assert last["total_events"] > earlier["total_events"] + 10
    assert [site["log10_evidence"] for site in last["sites"]] == [
        site["log10_evidence"] for site in earlier["sites"]
    ]
