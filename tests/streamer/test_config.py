import tomllib

import pytest

from streamer import InputError, Settings, load_settings
from streamer.command_options import SessionOptions
from streamer.config import PRESETS, to_toml
from tests.support import ROOT


def test_the_default_preset_shows_every_setting_at_its_default():
    assert load_settings("evoked") == Settings()
    shown = tomllib.loads((ROOT / "configs" / "evoked.toml").read_text())
    assert shown == Settings().model_dump(mode="json", exclude_none=True)


@pytest.mark.parametrize("preset", PRESETS)
def test_saved_settings_read_back(preset, tmp_path):
    settings = load_settings(preset, {"targets.events": {'a "b".c\n': ["µ", 7]}})
    (tmp_path / "config.toml").write_text(to_toml(settings), encoding="utf-8")
    assert load_settings(tmp_path / "config.toml") == settings


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_as_windows_saves_them(encoding, tmp_path):
    text = '[Ranking]\r\n Alpha = 0.01 \r\n\r\nSCHEME = " Uniform"\r\n'
    text += '[targets.events]\r\n"Füße" = "T1"\r\n'
    (tmp_path / "a.toml").write_bytes(text.encode(encoding))
    settings = load_settings(tmp_path / "a.toml")
    assert (settings.ranking.alpha, settings.ranking.scheme) == (0.01, "uniform")
    assert settings.targets.events == {"Füße": ("T1",)}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[ranking]\nalhpa = 0.1", "no setting 'ranking.alhpa'.*'ranking.alpha'"),
        ("[ranking]\nalpha = 0,01", "'alpha = 0,01'.*with a point"),
        ("[ranking]\nalpha = 5", "ranking.alpha cannot be 5"),
        ("[ranking]\nsurrogates = 1000000000", "less than or equal to 100000"),
        ("[filter]\nband_hz = [30, 8]", "the lower one first"),
        ("[decomposition]\nmethod = 'pca'", "'ica', 'svd' or 'channels'"),
        ("seed =\xa01", "non-breaking space"),
        ("# Füße\nseed = 1 # \udce9", "not readable text.*Save it as UTF-8"),
        ("My settings\nseed = 1", "begin a title or comment with #"),
    ],
)
def test_a_bad_setting_is_named(text, words, tmp_path):
    (tmp_path / "a.toml").write_text(text, encoding="utf-8", errors="surrogateescape")
    with pytest.raises(InputError, match=words):
        load_settings(tmp_path / "a.toml")


def test_options_become_settings():
    options = SessionOptions(
        event=["move=T1, T2", "T0,7", "s,0,1"],
        window=(-0.2, 0.5),
        set=["ranking.alpha=0.01", "input.types.AUX 1.a=emg", "input.bad_channels=Cz"],
    )
    settings = options.settings(["T0", "T1", "T2", "7", "s,0,1"])
    assert settings.targets.events == {
        "move": ("T1", "T2"),
        "T0,7": ("T0", "7"),
        "s,0,1": ("s,0,1",),
    }
    assert (settings.targets.window_s, settings.ranking.alpha) == ((-0.2, 0.5), 0.01)
    assert (settings.input.types, settings.input.bad_channels) == ({"AUX 1.a": "emg"}, ("Cz",))
