"""Envelope, phase and triggers in a session: fitted, scored, recorded and carried over."""

import csv
import threading

import mne
import numpy as np
import pytest
from scipy.signal import hilbert

from processors.closed_loop.phase_tracker import Tracker
from sinks.session_folder.reader import read_history
from streamer import InputError
from streamer.command_options import SessionOptions
from streamer.commands.replay import replay
from streamer.engine.closed_loop.filter_fitter import FilterFitter, SelectedComponent
from streamer.engine.pipeline import Engine
from tests.streamer.engine.made import Made
from tests.support import NO_EXTRAS, settings, summary

NAME = "=go"
QUICK = NO_EXTRAS | {"sites__enabled": False, "targets__window_s": [0, 1.5]}
RULE = f'control.triggers={{"{NAME}" = {{phase_deg = 180, refractory_s = 0.5}}}}'


def subject(sfreq=250, duration_s=80):
    """A rhythm of 12 to 14 Hz in c2, which falls with the task."""
    made = Made("eeg", n_channels=4, sfreq=sfreq, duration_s=duration_s, interval_s=4.0)
    made.rhythm = 20 * made.noise((12, 14)) * (1 - 0.85 * made.during(0.1, 1.6))
    made.data[:, 2] += made.rhythm * np.sqrt(sfreq / 250)
    made.labels[:] = NAME
    return made


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made, out = subject(), tmp_path_factory.mktemp("loop")
    raw = mne.io.RawArray(1e-6 * made.data.T, mne.create_info(made.info.ch_names, 250, "eeg"))
    raw.set_annotations(mne.Annotations(made.onsets_s, 0, NAME)).save(out / "made_raw.fif")
    told = ["control.output=envelope", "control.delay_s=0.1", RULE, "sources.locate=false"]
    options = SessionOptions(
        config="motor-eeg", window=(0, 1.5), set=told, out=out / "session", headless=True
    )
    replay([out / "made_raw.fif"], options, None, threading.Event(), quiet=True)
    return options.out


@pytest.mark.statistical
def test_a_replay_finds_the_band_and_records_the_phases_that_it_hit(folder):
    loop = summary(folder)["loop"][NAME]
    assert loop["band_hz"][0] < 13 < loop["band_hz"][1] <= loop["band_hz"][0] + 6
    assert loop["envelope_r"] > 0.9 and loop["scored_s"] > 10
    with (folder / "triggers.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert len(rows) == loop["triggers"]["n_fired"] > 10 and rows[0]["target"] == f"'{NAME}"
    known = [row for row in rows if row["phase_deg"] != "n/a"]
    planted = hilbert(subject().rhythm)[[round(250 * float(row["onset"])) for row in known]]
    recorded = np.exp(1j * np.radians([float(row["phase_deg"]) for row in known]))
    assert np.mean(recorded * np.conj(planted) / np.abs(planted)).real > 0.95
    assert np.mean(recorded).real < -0.75 and sum(loop["triggers"]["hit"]["counts"]) == len(known)
    page = (folder / "report.html").read_text("utf-8")
    assert (
        f"100 ms late: envelope r = {loop['envelope_r']:.2f}" in page
        and f"Phases that {NAME} hit" in page
    )
    assert "fit" in loop and "fit" not in read_history(folder)[-1]["loop"][NAME]


def followed(made, duration_s, **overrides):
    """Give the control signal, with a new choice each second."""
    engine = Engine([made.info], settings("motor-eeg", **QUICK, **overrides))
    tracker, parts = Tracker(engine.tracker_setup()), []
    for second in range(duration_s):
        own = slice(second * made.sfreq, (second + 1) * made.sfreq)
        tracker.choose(engine.loop_stage.choice())
        parts.append(tracker.apply(made.data[own], made.times_s[own]).output[:, 0])
        engine.push(made.data[own])
    return np.concatenate(parts), engine


@pytest.mark.statistical
@pytest.mark.parametrize(("delay_s", "from_s"), [(0.1, 2), (0.0, 6)])
def test_a_later_session_at_another_rate_follows_at_once_or_after_its_own_fit(
    folder, delay_s, from_s
):
    made = subject(sfreq=1000, duration_s=24)
    made.data *= -1
    told = {"control__output": "phase", "control__delay_s": delay_s, "input__invert": True}
    phases, engine = followed(made, 24, decomposition__start_from=str(folder), **told)
    truth = np.roll(hilbert(made.rhythm), round(1000 * delay_s))
    errors = (np.exp(1j * phases) * np.conj(truth))[1000 * from_s :]
    assert np.isfinite(errors).all() and errors.sum().real > 0.8 * np.abs(errors).sum()
    assert engine.snapshot()["loop"][NAME]["band_hz"] == summary(folder)["loop"][NAME]["band_hz"]
    assert engine.control_setup().unit == "rad" and engine.control_setup().delay_s == delay_s


def test_the_phase_is_that_at_the_peak_channel_whatever_the_components_sign():
    made = subject(duration_s=10)
    engine = Engine([made.info], settings("motor-eeg", **QUICK, control__output="phase"))
    engine.push(made.data)
    fitter = FilterFitter(engine.plan, engine.plan.loop, engine.signal.loop_rows, None)
    filter_, found = np.array([0, -1.0, 1, 0]), []
    for sign, topography in (
        (1, [0, -0.6, 0.8, 0]),
        (-1, [0, -0.6, 0.8, 0]),
        (1, [0, -0.8, 0.6, 0]),
    ):
        fitter.update(SelectedComponent(1, sign * filter_, sign * np.array(topography), None), 1)
        found.append((fitter.fitted.channel, *fitter.fitted.tuning.filter))
    assert found == [(2, *filter_)] * 3
    fitter.update(SelectedComponent(2, 2 * filter_, np.array([0, -0.8, 0.6, 0]), None), 1)
    assert (fitter.fitted.channel, *fitter.fitted.tuning.filter) == (1, *(-2 * filter_))


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"control.triggers.stop.phase_deg": 0}, "no target 'stop'"),
        ({"control.triggers.go.probability_above": 0.8}, "Give --decode"),
        ({"control.triggers.go.refractory_s": 2}, "give phase_deg"),
        ({"control.triggers.go.phase": 0}, "A trigger's rule has 'phase_deg'"),
        ({"control.triggers.go.envelope_above": 50}, "less than 1"),
        ({"control.triggers.go": 180}, "control.triggers.go cannot be 180"),
        ({"control.output": "phase", "control.band_hz": [100, 130]}, "Nyquist"),
    ],
)
def test_a_rule_that_cannot_work_is_refused(overrides, words):
    with pytest.raises(InputError, match=words):
        told = settings("motor-eeg", targets__events={"go": ["go"]}, **overrides)
        Engine([subject(duration_s=5).info], told)
