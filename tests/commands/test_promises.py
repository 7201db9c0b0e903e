"""What users' programs and stored sessions rely on. Add to these; never change or remove."""

import inspect
import shutil

import mne
import typer

import processors
import streamer
from streamer import Settings, load_settings
from streamer.cli.app import app
from tests.support import ROOT, history, likeness, mispectrum, summary, top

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
SETTINGS = {
    "": "seed duration_s stop_when_confirmed",
    "input": "stream markers channels bad_channels types unit montage layout events_file sfreq "
    "trigger_mask trigger_idle marker_offset_s rebase_clocks wait_s",
    "targets": "events references onsets window_s block_s",
    "filter": "highpass_hz lowpass_hz band_hz smooth_s mains_hz reference",
    "decomposition": "method max_components memory_s refit_s factors guided start_from frozen",
    "ranking": "window_s update_s bins steps bias_correction surrogates scheme correction alpha",
    "artifacts": "label remove_blinks",
    "sources": "locate forward map coupling",
}


def test_commands_and_options():
    commands = typer.main.get_command(app).commands
    for name, options in OPTIONS.items():
        offered = {flag for parameter in commands[name].params for flag in parameter.opts}
        assert {f"--{option}" for option in options.split()} <= offered, name


def test_settings():
    tree = Settings().model_dump()
    for section, names in SETTINGS.items():
        assert set(names.split()) <= set(tree.get(section, tree)), section


def test_the_python_api():
    for function, names in {
        streamer.load_settings: "config overrides",
        streamer.rank_raw: "raw settings",
        streamer.StreamInfo: "name sfreq channels",
        streamer.Channel: "name type unit position_m coil_type coil_axes",
        streamer.Session: "streams settings sinks",
        streamer.Session.push: "self data stamps_s stream",
        streamer.Session.mark: "self label stamp_s",
        streamer.Session.finish: "self",
        streamer.Sink.publish: "self snapshot",
        processors.fit_ica: "data sfreq max_components",
        processors.mi_spectrum: "components sfreq onsets_s window_s bins steps surrogates seed",
        processors.log10_evidence: "components sfreq onsets_s window_s steps seed",
    }.items():
        assert list(inspect.signature(function).parameters)[: len(names.split())] == names.split()
    assert issubclass(streamer.InputError, ValueError)


def keys(value, path=""):
    if isinstance(value, dict):
        return {path} | {
            key for name, each in value.items() for key in keys(each, f"{path}/{name}")
        }
    return set().union(*(keys(each, path) for each in value)) if isinstance(value, list) else {path}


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
    options = ["--start-from", folder, "--headless", "--out", tmp_path / "new"]
    assert mispectrum("replay", folder, *options).returncode == 0
    new = summary(tmp_path / "new")
    assert likeness(top(new)["topography"], top(old)["topography"]) > 0.95
    assert keys(old | {"detail": {}}) <= keys(new)
