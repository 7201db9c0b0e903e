"""What users' programs and stored sessions rely on. Add to these; never change or remove.

A release may add keys, columns and options, and may change results. So these pin presence and
types, and are written out here and not taken from the source.
"""

import csv
import hashlib
import inspect
import json
import re
import shutil
import socket
import subprocess
import sys
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
import pylsl
import pytest
import typer
from typer.testing import CliRunner

import processors
import streamer
from benchmarks.cohort import write_groups
from sim_sources.simulation import make_scene
from streamer import Settings, load_settings
from streamer.commands.app import app
from streamer.session import feed
from tests import seeds
from tests.support import (
    COMMAND,
    EXTRAS,
    ROOT,
    couple,
    history,
    likeness,
    mispectrum,
    plant_traps,
    start,
    summary,
    top,
)

FORMAT_1 = ROOT / "tests" / "fixtures" / "format-1"
ANALYSIS = "event reference onsets window config band channels montage guided set out duration seed"
SESSION = f"{ANALYSIS} start-from headless outlet local stop-when-confirmed"
OPTIONS = {
    "demo": f"{SESSION} speed",
    "run": f"{SESSION} stream markers",
    "replay": f"{SESSION} stream speed",
    "play": "name speed duration seed local",
    "streams": "local",
    "inspect": "stream sfreq json",
    "view": "local",
    "report": "",
    "cohort": f"{ANALYSIS} groups workers scheduler",
}

# What follows each option on a command line. The others are switches.
WORDS = {
    "event": "move=T1,T2", "reference": "EMG", "onsets": "EMG", "window": "-0.1 0.5",
    "config": "motor-eeg", "band": "8.5 30.5", "channels": "C*", "montage": "standard_1020",
    "set": "seed=1", "out": "folder", "duration": "1.5", "seed": "3", "start-from": "folder",
    "speed": "max", "stream": "amp", "markers": "cues", "name": "amp", "sfreq": "250.5",
    "groups": "groups.csv", "workers": "2", "scheduler": "tcp://127.0.0.1:8786",
}  # fmt: skip
REPEATABLE = {"event", "reference", "onsets", "channels", "set", "markers"}
# The shortest list of arguments, and any longer one.
ARGUMENTS = {
    "demo": ["", "ecog"],
    "run": [""],
    "replay": ["a.edf", "a.edf b.edf c.edf"],
    "play": ["a.edf"],
    "streams": [""],
    "inspect": ["a.edf"],
    "view": ["", "laptop"],
    "report": ["folder"],
    "cohort": ["folder", "a.edf b.edf folder"],
}
# Every choice, both ends of every range, and a value of every other setting.
VALUES = {
    "seed": [0, 2**63 - 1],
    "duration_s": [0, 1e6],
    "stop_when_confirmed": [False, True],
    "input.stream": ["", "amp"],
    "input.markers": [[], ["cues", "keys"]],
    "input.channels": [[], ["C*"]],
    "input.bad_channels": [[], ["Cz"]],
    "input.types": [{}, {"AUX*": "emg"}],
    "input.unit": ["", "uV"],
    "input.montage": ["", "standard_1020"],
    "input.layout": [[], [["G1", "G2"], ["G3", ""]]],
    "input.events_file": ["", "events.tsv"],
    "input.sfreq": [0, 512.5],
    "input.trigger_mask": [1, 2**32 - 1],
    "input.trigger_idle": [None, 0, 255],
    "input.marker_offset_s": [-10, 10],
    "input.rebase_clocks": [False, True],
    "input.wait_s": [1, 3600],
    "targets.events": [{}, {"move": ["T1", "T2"]}],
    "targets.references": [[], ["EMG"]],
    "targets.onsets": [[], ["EMG"]],
    "targets.window_s": [[-0.2, 0.5]],
    "targets.block_s": [1, 60],
    "filter.highpass_hz": [0.01, 3],
    "filter.lowpass_hz": [20, 150],
    "filter.band_hz": [[], [8, 30]],
    "filter.smooth_s": [0.02, 5],
    "filter.mains_hz": [[], [10], [50, 60]],
    "filter.reference": ["average", "none"],
    "decomposition.method": ["ica", "svd", "channels"],
    "decomposition.max_components": [1, 1024],
    "decomposition.memory_s": [10, 3600],
    "decomposition.refit_s": [0.25, 600],
    "decomposition.factors": [0, 1024],
    "decomposition.guided": [False, True],
    "decomposition.start_from": ["", "folder"],
    "decomposition.frozen": [False, True],
    "ranking.window_s": [5, 3600],
    "ranking.update_s": [0.25, 1],
    "ranking.bins": [2, 32],
    "ranking.steps": [1, 128],
    "ranking.bias_correction": ["surrogate", "none"],
    "ranking.surrogates": [19, 100_000],
    "ranking.scheme": ["jitter", "uniform"],
    "ranking.correction": ["max", "bonferroni"],
    "ranking.alpha": [1e-6, 0.5],
    "artifacts.label": [False, True],
    "artifacts.remove_blinks": [False, True],
    "sources.locate": [False, True],
    "sources.forward": ["", "own-fwd.fif"],
    "sources.map": ["correlation", "minimum-norm"],
    "sources.coupling": [False, True],
}
SESSION_FILES = {
    "summary.json",
    "rankings.jsonl",
    "config.toml",
    "components-ica.fif",
    "report.html",
}
TABLES = {
    "recordings.csv": "recording group state message",
    "rankings.csv": "recording group target n_events rank id kind peak_channel artifact mi p "
    "p_corrected significant log10_evidence confirmed confirmed_at_s x_m y_m z_m",
    "comparison.csv": "measure band source sink group_1 mean_1 group_2 mean_2 test statistic p "
    "p_corrected significant",
    "coupling.csv": "subject group measure band source sink value",
}


@dataclass
class Nullable:
    shape: Any


# A list holds the shape of its items, and the key `str` stands for any name.
BRIEF_COMPONENT = {
    "id": int,
    "kind": str,
    "peak_channel": str,
    "artifact": Nullable(str),
    "location": Nullable(
        {
            "position_m": [float],
            "goodness": Nullable(float),
            "poor": bool,
            "stability": Nullable(float),
            "coupled_to": Nullable(int),
        }
    ),
    "target": Nullable(str),
    "reactivity": Nullable({str: float}),
}
BRIEF_RANKING = {
    "n_events": int,
    "total_events": int,
    "continuous": bool,
    "log10_threshold": float,
    "selected": Nullable(int),
    "pinned": bool,
    "settled": bool,
    "entries": [
        {
            "id": int,
            "mi": float,
            "mi_threshold": float,
            "p": float,
            "p_corrected": float,
            "significant": bool,
            "log10_evidence": float,
            "confirmed": bool,
            "confirmed_at_s": Nullable(float),
        }
    ],
}
BRIEF = {
    "format": int,
    "time_s": float,
    "components": [BRIEF_COMPONENT],
    "rankings": {str: BRIEF_RANKING},
    "health": {
        "state": str,
        "lag_s": float,
        "gaps": int,
        "lost_samples": int,
        "masked_s": float,
        "dropped_events": int,
        "late_markers": int,
        "bad_channels": [str],
        "warnings": [str],
    },
    "excluded": [int],
    "actions": [{"action": str, "target": Nullable(str), "id": Nullable(int), "time_s": float}],
}
COURSE = [Nullable(float)]
LINK = {"source": int, "sink": int, "measure": str, "band": str, "value": float, "threshold": float}
SNAPSHOT = BRIEF | {
    "channels": [str],
    "components": [BRIEF_COMPONENT | {"topography": [float], "filter": [float]}],
    "rankings": {str: BRIEF_RANKING | {"map": Nullable([float])}},
    "detail": {
        "feature": str,
        "sfreq": float,
        "sensors": {
            "types": [str],
            "units": [str],
            "scale": [float],
            "positions_m": [Nullable([float])],
            "layout": [Nullable([float])],
        },
        "averages": {str: [{"id": int, "x": [float], "mean": COURSE, "sem": COURSE}]},
        "traces": {
            "sfreq": float,
            "components": [{"id": int, "values": COURSE}],
            "references": {str: COURSE},
            "events": {str: [float]},
        },
        "head": Nullable({"centre_m": [float], "radius_m": float}),
        "source_maps": [{"id": int, "points_m": [[float]], "values": [float]}],
        "network": Nullable({"clusters": [[int]], "links": [LINK]}),
    },
}


def check(value, shape, path=""):
    """Assert that `value` has `shape`, and give the paths at which it holds a number or a text."""
    if isinstance(shape, Nullable):
        return set() if value is None else check(value, shape.shape, path)
    if isinstance(shape, type):
        assert type(value) in ((int, float) if shape is float else (shape,)), path
        return {path}
    assert type(value) is type(shape), path
    if isinstance(shape, list):
        parts = [(item, shape[0], path) for item in value]
    elif str in shape:
        parts = [(item, shape[str], path) for item in value.values()]
    else:
        assert set(shape) <= set(value), path
        parts = [(value[key], inner, f"{path}/{key}") for key, inner in shape.items()]
    return set().union(*(check(*part) for part in parts))


def leaves(shape, path=""):
    if isinstance(shape, Nullable):
        return leaves(shape.shape, path)
    if isinstance(shape, type):
        return {path}
    if isinstance(shape, list):
        return leaves(shape[0], path)
    inner = (leaves(each, path if key is str else f"{path}/{key}") for key, each in shape.items())
    return set().union(*inner)


def parsed(name, words):
    """Give every value that a command would get from these words, as text."""
    values = typer.main.get_command(app).commands[name].make_context(name, [*words]).params.values()
    return [str(x) for each in values for x in (each if type(each) in (list, tuple) else [each])]


@pytest.mark.parametrize("name", OPTIONS)
def test_commands_take_their_arguments_and_options(name):
    for arguments in ARGUMENTS[name]:
        assert set(arguments.split()) <= set(parsed(name, arguments.split()))
    least = ARGUMENTS[name][0].split()
    for option in OPTIONS[name].split():
        words, times = WORDS.get(option, "").split(), 1 + (option in REPEATABLE)
        values = parsed(name, [f"--{option}", *words] * times + least)
        for word in words or ["True"]:
            assert values.count(word) == parsed(name, least).count(word) + times, option


def test_what_the_commands_print_for_programs():
    version = subprocess.check_output([sys.executable, "-m", "streamer", "--version"], text=True)
    assert re.fullmatch(r"mispectrum \d\S*\n", version)
    printed = CliRunner().invoke(app, ["inspect", str(FORMAT_1 / "recording.xdf"), "--json"])
    channels = [{"name": str, "type": str}]
    shape = {"sfreq": float, "duration_s": float, "channels": channels, "events": {str: int}}
    assert check(json.loads(printed.stdout), shape) == leaves(shape)


def test_settings_and_their_values():
    for path, values in VALUES.items():
        for value in values:
            held = load_settings("evoked", {path: value}).model_dump(mode="json")
            for part in path.split("."):
                held = held[part]
            assert held == value, path
    for path in ("input.markers", "input.channels", "targets.references", "targets.onsets"):
        assert load_settings(overrides={path: "A"}) == load_settings(overrides={path: ["A"]})
    assert load_settings() == Settings()


def test_presets():
    for name in ("evoked", "motor-eeg", "motor-ecog", "somatosensory"):
        assert bool(load_settings(name).filter.band_hz) == name.startswith("motor")
        assert load_settings(name.upper()) == load_settings(name)


def test_the_python_names_and_their_parameters():
    names = "Channel InputError Session Settings Sink Snapshot StreamInfo load_settings rank_raw"
    assert all(n in streamer.__all__ and getattr(streamer, n) for n in names.split())
    assert {"fit_ica", "log10_evidence", "mi_spectrum"} <= set(processors.__all__)
    assert issubclass(streamer.InputError, ValueError)
    # Required, then optional, then by keyword only.
    for function, names in {
        streamer.load_settings: "| config overrides |",
        streamer.rank_raw: "raw | settings |",
        streamer.StreamInfo: "name sfreq channels | |",
        streamer.Channel: "name | type unit position_m coil_type coil_axes |",
        streamer.Session: "streams | settings sinks |",
        streamer.Session.push: "self data | stamps_s stream |",
        streamer.Session.mark: "self label stamp_s | |",
        streamer.Session.finish: "self | |",
        streamer.Sink.publish: "self snapshot | |",
        streamer.Sink.close: "self | |",
        processors.fit_ica: "data sfreq | max_components |",
        processors.mi_spectrum: "components sfreq onsets_s | window_s | bins steps surrogates seed",
        processors.log10_evidence: "components sfreq onsets_s | window_s | steps seed",
    }.items():
        required, optional, keywords = (part.split() for part in names.split("|"))
        signature, in_order = inspect.signature(function), required + optional
        signature.bind(*required)
        signature.bind(**dict.fromkeys(in_order + keywords))
        assert signature.bind(*in_order).arguments == {name: name for name in in_order}


def test_what_the_estimators_return():
    data, onsets_s = np.random.default_rng(0).laplace(size=(3000, 4)), range(2, 28, 2)
    filters, topographies = unmixing = processors.fit_ica(data, 100, 3)
    assert filters is unmixing.filters and topographies is unmixing.topographies
    assert filters.shape == topographies.shape == (3, 4)
    test = processors.mi_spectrum(data, 100, onsets_s, surrogates=19)
    for field in ("mi", "chance", "threshold", "p", "p_corrected"):
        assert getattr(test, field).shape == (4,)
    n_bets, n_components = processors.log10_evidence(data, 100, onsets_s).shape
    assert n_bets > 4 == n_components


def test_what_a_session_returns_and_gives_its_sinks():
    class Sink(list):
        publish = list.append

        def close(self):
            self.append("closed")

    channel, sink = streamer.Channel("C3"), Sink()
    assert (channel.name, channel.type, channel.unit, channel.position_m) == ("C3", "eeg", "", None)
    assert (channel.coil_type, channel.coil_axes) == (0, None)
    info = streamer.StreamInfo("amp", 100, (channel, *map(streamer.Channel, ("Cz", "C4"))))
    assert (info.name, info.sfreq, info.channels[0]) == ("amp", 100, channel)
    assert info.ch_names == ["C3", "Cz", "C4"]
    session = streamer.Session(info, sinks=[sink])
    session.mark(7, 1.0)
    found = session.push(np.random.default_rng(0).normal(size=(500, 3)))
    last = session.finish()
    assert len(found) >= 4 and check([*found, last], [SNAPSHOT])
    assert sink[: len(found)] == found and sink[-2:] == [last, "closed"]
    assert (last["format"], last["health"]["state"], list(last["rankings"])) == (1, "ended", ["7"])


@pytest.mark.statistical
def test_every_key_of_the_snapshot():
    scene = make_scene("evoked", seed=42, duration_s=60, interval_s=2.5, n_channels=19)
    couple(scene)
    given = {
        "targets.events": {"stimulus": ["stimulus"]},
        "targets.references": ["EMG"],
        "decomposition.guided": True,
        "input.bad_channels": ["O1"],
        "input.layout": [["C3", "C4"]],
    }
    engine = start(scene, **given, **EXTRAS)
    found = list(feed(engine, scene))
    for action in ("pin", "unpin", "exclude"):
        engine.act({"action": action, "target": "stimulus", "id": top(found[-1])["id"]})
    engine.notices.warn("A warning.")
    found.append(engine.snapshot("ended"))
    # The session is rich enough to fill every key, so no type goes unchecked.
    assert check(json.loads(json.dumps(found)), [SNAPSHOT]) == leaves(SNAPSHOT)
    assert {each["kind"] for each in found[-1]["components"]} == {"ica", "guided"}


def test_the_outlets(tmp_path):
    scores = [f"go/{score}" for score in ("id", "mi", "p_corrected", "confirmed")]
    options = ["--outlet", "--headless", "--speed", "1", "--out", tmp_path]
    with subprocess.Popen(
        [*COMMAND, "replay", FORMAT_1, *options], stdout=subprocess.DEVNULL
    ) as run:
        try:
            infos, samples = {}, {}
            for name in ("rankings", "scores", "control"):
                (found,) = pylsl.resolve_byprop("name", f"mispectrum-{name}", timeout=60)
                inlet = pylsl.StreamInlet(found, recover=False)
                infos[name], samples[name] = inlet.info(30), inlet.pull_sample(30)[0]
        finally:
            run.terminate()
    sfreq = summary(FORMAT_1)["detail"]["sfreq"]
    assert {
        name: (info.type(), info.channel_format(), info.nominal_srate(), info.get_channel_labels())
        for name, info in infos.items()
    } == {
        "rankings": ("Rankings", pylsl.cf_string, 0, ["snapshot"]),
        "scores": ("Scores", pylsl.cf_float32, 0, scores),
        "control": ("Control", pylsl.cf_float32, sfreq, ["go"]),
    }
    for name, info in infos.items():
        assert info.source_id().startswith(f"mispectrum-{name}:{socket.gethostname()}:")
    assert infos["control"].get_channel_units() == ["sd"]
    assert float(infos["control"].desc().child_value("group_delay_s")) > 0
    assert infos["control"].desc().child_value("feature")
    assert check(json.loads(samples["rankings"][0]), SNAPSHOT)
    assert (len(samples["scores"]), len(samples["control"])) == (4, 1)


@pytest.mark.slow
def test_the_cohorts_files_and_columns(tmp_path):
    data, out = tmp_path / "data", tmp_path / "out"
    data.mkdir()
    groups = write_groups(data, 0, 0.0, 4, 22.0)
    shutil.copy(FORMAT_1 / "recording.xdf", data / "task.xdf")
    options = ["--groups", groups, "--workers", 1, "--set", "sources.locate=false", "--out", out]
    done = mispectrum("cohort", data, *options, cwd=plant_traps(tmp_path))
    assert done.returncode == 0, done.stderr
    assert {*TABLES, "report.html", "cohort.toml"} <= {path.name for path in out.iterdir()}
    assert SESSION_FILES | {"origin.json"} <= {p.name for p in (out / "sessions/task").iterdir()}
    for name, columns in TABLES.items():
        assert (out / name).read_bytes().startswith(b"\xef\xbb\xbf")
        header, *rows = csv.reader((out / name).read_text("utf-8-sig").splitlines())
        assert header[: len(columns.split())] == columns.split()
        assert {len(row) for row in rows} == {len(header)}


def test_the_stored_session_is_the_released_one():
    """To store it anew would make every later format pass for format 1."""
    digest = hashlib.sha256()
    for name in sorted(SESSION_FILES - {"report.html"} | {"recording.xdf"}):
        digest.update((FORMAT_1 / name).read_bytes().replace(b"\r\n", b"\n"))
    assert digest.hexdigest()[:16] == "d362b8b88dd6c12f"


@pytest.mark.statistical
def test_a_session_of_format_1_opens_replays_and_starts_another(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "old")
    old = summary(folder)
    assert old["format"] == history(folder)[-1]["format"] == 1
    assert load_settings(folder / "config.toml").targets.events == {"go": ("7",)}
    assert (
        mne.preprocessing.read_ica(folder / "components-ica.fif", verbose=False).ch_names
        == old["channels"]
    )
    assert mispectrum("report", folder).returncode == 0
    assert f"#{top(old)['id']} " in (folder / "report.html").read_text(encoding="utf-8")
    options = [
        "--start-from",
        folder,
        "--seed",
        seeds.shift,
        "--headless",
        "--out",
        tmp_path / "new",
    ]
    assert mispectrum("replay", folder, *options).returncode == 0
    new = summary(tmp_path / "new")
    assert likeness(top(new)["topography"], top(old)["topography"]) > 0.95
    assert {path.name for path in (tmp_path / "new").iterdir()} >= SESSION_FILES
    for each in (folder, tmp_path / "new"):
        assert check(summary(each), SNAPSHOT) and check(history(each), [BRIEF])
