"""A set-up, its command and its saved file all stand for the same settings."""

import shlex
import signal
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from processors.errors import InputError
from streamer import Channel, StreamInfo, load_settings
from streamer.commands.app import app
from streamer.config import PRESETS, to_toml
from streamer.engine.setup.channel_picks import corrected
from streamer.start_window import channel_edits
from streamer.start_window.saved_setups import SavedSetups, restored
from streamer.start_window.user_choices import Setup, Source, command_line

TEXT = st.text("ab-=*'\" .µ手$", min_size=1, max_size=6).filter(lambda x: x == x.strip())
LABELS = st.lists(st.text("ab-'\"手$", min_size=1, max_size=4), min_size=1, max_size=3, unique=True)
SETUPS = st.builds(
    Setup,
    source=st.builds(Source, st.just("stream"), TEXT)
    | st.builds(Source, st.just("board"), TEXT, TEXT),
    names=st.dictionaries(TEXT, TEXT, max_size=2),
    types=st.dictionaries(TEXT, st.sampled_from(["ecog", "stim"]), max_size=2),
    is_implant=st.booleans(),
    use=st.sampled_from(["sulcus", "map", "evoked", "calibration", "feedback"]),
    timing=st.sampled_from(["cues", "spoken", "markers", "reference"]),
    cues=LABELS,
    events=LABELS,
    is_pooled=st.booleans(),
    reference=TEXT,
    invert=st.sampled_from([None, True]),
    stop_when_confirmed=st.booleans(),
    more=st.sampled_from([{}, {"filter.mains_hz": [50.0], "input.reader": {"a b": [1]}}]),
)


@given(SETUPS, st.lists(TEXT, max_size=2))
def test_the_command_that_is_shown_resolves_to_the_same_settings(setup, bad):
    setup, reached = replace(setup, bad=bad, picture="my photo.jpg", calibration="first"), []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("streamer.commands.run.run", lambda options, _: reached.append(options))
        patch.setattr(signal, "signal", lambda *_: None)
        app(shlex.split(command_line(setup.arguments()))[1:], standalone_mode=False)
    assert reached[0].settings() == setup.settings()
    assert (
        setup.settings().input.types == setup.types and setup.settings().input.names == setup.names
    )


@given(SETUPS)
def test_a_saved_set_up_comes_back_as_it_was(tmp_path_factory, setup):
    path = tmp_path_factory.mktemp("shelf") / "saved.toml"
    path.write_text(to_toml(setup.settings()), "utf-8")
    assert restored(path).settings() == setup.settings()


@pytest.mark.parametrize("preset", PRESETS)
def test_any_config_file_is_a_set_up(tmp_path, preset):
    (path := tmp_path / "own.toml").write_text(to_toml(load_settings(preset, {"seed": 5})))
    assert restored(path).settings() == load_settings(path)


def test_clicks_become_globs_and_follow_a_renamed_channel():
    names = ["S1", "S2", "S3", "SYNC", "G1", "G2", "G3"]
    info, setup = StreamInfo("amp", 500, tuple(map(Channel, names))), Setup()

    def channels():
        return corrected([info], setup.settings())[0].channels

    channel_edits.retype(setup, channels(), [0, 1, 2, 4, 5, 6], "ecog")
    assert setup.types == dict.fromkeys(["S1", "S2", "S3", "G*"], "ecog")
    channel_edits.toggle_bad(setup, ["G2"])
    for name in ("tip", "Tip 2"):
        channel_edits.rename(setup, channels(), 5, name)
    assert (channels()[5].name, channels()[5].type, setup.bad) == ("Tip 2", "ecog", ["Tip 2"])
    assert (
        corrected([replace(info, channels=channels())], setup.settings())[0].channels == channels()
    )
    channel_edits.rename(setup, channels(), 5, "")
    assert not setup.names and setup.bad == ["G2"]
    setup.names = {"G1": "G3"}
    with pytest.raises(InputError, match="would name two channels"):
        channels()


def test_each_amplifiers_polarity_is_remembered(tmp_path):
    saved, amplifier = SavedSetups(), Source("stream", "amp")
    saved.folder = tmp_path
    assert saved.polarity(amplifier) is None
    path = saved.save(Setup(source=amplifier, use="sulcus", invert=False))
    assert saved.polarity(amplifier) is False and saved.polarity(Source("stream", "other")) is None
    assert restored(path).invert is None  # as an earlier release saved it, unasked
