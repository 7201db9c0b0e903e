"""From a plugged-in amplifier to the results, with a mouse alone."""

import json

import numpy as np
import pytest

from sinks.session_folder.reader import read_history
from streamer import load_settings
from tests.streamer.start_window.amplifier import nerve
from tests.support import mispectrum, summary


@pytest.mark.slow
def test_from_an_amplifier_that_calls_all_eeg_to_the_hand_off_page(technician, tmp_path):
    me, window = technician, technician.window
    table = tmp_path / "strip_space-MNI152NLin2009cAsym_electrodes.tsv"
    rows = (f"S{n + 1}\t-42\t{15 - 10 * n}\t{62 - (n - 4) ** 2 / 2}\n" for n in range(8))
    table.write_text("name\tx\ty\tz\n" + "".join(rows))
    at = np.abs(np.diff(nerve().truth[0].topography)).argmax()
    pair = f"S{at + 1}", f"S{at + 2}"
    found = f"N20 reverses between {' and '.join(pair)}"
    me.plug_in("strip", speed=3)
    me.until(lambda: window.sources.streams.count())
    me.look("1-source")
    me.choose(window.sources.streams, me.name)
    me.until(lambda: "pulses on 'DC1'" in me.findings)
    assert me.column(1)[-1] == "Unused" and window.channels.verdict.text.startswith("Not ready")
    me.look("2-channels-as-guessed")
    me.select(0, 7)
    me.click(window.channels.types["ecog"])
    me.select(8, 8)
    me.click(window.channels.types["stim"])
    me.until(lambda: window.channels.verdict.text == "Ready: go on")
    assert me.column(1) == ["ECoG"] * 8 + ["Trigger"] and "× DC1" in window.channels.outline.text()
    me.look("2-channels-corrected")
    me.click(window.next)
    me.click(window.session.uses["sulcus"])
    me.choose(window.session.tasks, "DC1")
    me.click(window.session.boxes["stop_when_confirmed"])
    me.pick(window.session.paths["montage"].browse, table)
    me.look("3-session")
    command, chosen, folder = me.command, window.setup.settings(), window.setup.options().out
    assert "input.types.S*=ecog" in command and "input.types.DC1=stim" in command
    me.click(window.next)
    me.until(lambda: window.result.headline.text.startswith("Saved"))
    assert found in window.result.verdicts.text()
    me.look("4-result")
    me.click(window.result.report)
    page = me.opened[0].read_text()
    assert me.opened == [folder / "report.html"] and 'class="handoff"' in page
    assert found in page and "from the left" in page

    me.click(window.result.stop)  # the display has stayed open, for the stimulation log
    me.click(window.result.exports["slicer"])
    me.until(lambda: window.job is None)
    listed = json.loads((tmp_path / f"{folder.name}-slicer" / "sulcus.mrk.json").read_text())
    assert {point["label"] for point in listed["markups"][0]["controlPoints"]} == set(pair)

    # The command that was shown gives the same session from a terminal.
    command[command.index("--out") + 1] = tmp_path / "typed"
    assert mispectrum(*command, "--headless").returncode == 0
    assert load_settings(tmp_path / "typed" / "config.toml") == chosen
    assert load_settings(folder / "config.toml") == chosen

    me.open_window()
    me.choose(me.window.sources.sessions, folder.name)
    me.until(lambda: "N20 reverses" in me.window.result.verdicts.text())
    me.click(me.window.steps[0])
    me.choose(me.window.sources.setups, "sulcus with amp")
    me.until(lambda: me.column(1) == ["ECoG"] * 8 + ["Trigger"])
    # All is as it was, but for the last patient's electrodes.
    assert me.window.setup.settings().input == chosen.input.model_copy(update={"montage": ""})
    assert me.window.setup.settings().model_copy(update={"input": chosen.input}) == chosen


@pytest.mark.slow
def test_from_a_calibration_to_feedback(technician):
    me, window = technician, technician.window
    me.plug_in("cap", speed=10)
    me.choose(window.sources.streams, f"{me.name}:")
    me.until(lambda: window.channels.verdict.text == "Ready: go on")
    me.click(window.next)
    me.click(window.session.uses["calibration"])
    me.click(window.session.timings["markers"])
    for label in ("left", "right"):
        me.choose(window.session.tasks, label)
    me.click(window.session.boxes["stop_when_confirmed"])
    me.look("3-calibration")
    calibration = window.setup.options().out
    me.click(window.next)
    me.until(lambda: "Decoder: " in window.result.verdicts.text())
    assert summary(calibration)["decoder"]["passed"]
    me.click(window.result.stop)

    me.unplug()
    me.plug_in("cap", speed=1)  # the cues keep real time
    me.click(window.result.feed_back)
    me.click(window.session.timings["cues"])
    for label in ("left", "right"):
        me.choose(window.session.tasks, label)
    me.look("3-feedback")
    chosen, folder = window.setup.settings(), window.setup.options().out
    me.click(window.next)
    me.until(lambda: any(x["decoder"]["latest"] for x in read_history(folder)[-1:]))
    me.look("4-running")
    assert not window.close() and "Stop that first" in window.message.text()
    me.click(window.result.stop)
    me.until(lambda: window.job is None)
    decoder, used = summary(folder)["decoder"], load_settings(folder / "config.toml")
    assert (
        decoder["carried"] and not decoder["learning"] and decoder["classes"] == ["left", "right"]
    )
    assert used.cues.feedback and used.decomposition.start_from == str(calibration)
    assert used.model_copy(update={"targets": chosen.targets}) == chosen
    assert not window.message.isVisible()
