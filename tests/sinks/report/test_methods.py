import json
import re
import shutil
import tomllib
from pathlib import Path

import pytest

from sim_sources.simulation import make_scene
from sinks.report import write_report
from sinks.report.methods_paragraph import methods_paragraph
from streamer.config import load_settings, to_toml
from streamer.engine.pipeline import Engine
from streamer.session import feed

ROOT = Path(__file__).parents[3]


def session(scene, preset, overrides=None):
    settings = load_settings(preset, {"sources.locate": False, **(overrides or {})})
    engine = Engine(scene.streams, settings, scene.event_counts)
    for _ in feed(engine, scene):
        pass
    return engine.snapshot("ended"), to_toml(settings)


def methods_of(folder):
    page = write_report(folder).read_text(encoding="utf-8")
    return re.search("<h2>Methods, for a paper</h2><p>(.*?)</p>", page)[1]


def test_the_report_gives_the_sessions_own_settings(tmp_path):
    overrides = {"ranking.alpha": 0.02, "ranking.surrogates": 149, "targets.window_s": [0, 1.2]}
    scene = make_scene("ecog", duration_s=12, n_channels=9)
    snapshot, config = session(scene, "motor-ecog", overrides)
    (tmp_path / "summary.json").write_text(json.dumps(snapshot))
    (tmp_path / "config.toml").write_text(config)
    text = methods_of(tmp_path)
    for words in (
        "9 channels, sampled at 1000 Hz",
        f"move ({snapshot['rankings']['move']['total_events']} events)",
        "0 s to 1.2 s",
        "power, 70-170 Hz",
        "149 surrogates",
        "residual of a regression",
        "reached 2.95.",  # (9 sites + 9 components) / 0.02
        "approximately 0.02 or less",
    ):
        assert words in text
    assert not re.search("Laplacian|decoder|sulcus|Balsi", text)


def test_the_manuals_example_is_what_a_session_gives():
    snapshot, config = session(make_scene("motor", duration_s=40), "motor-eeg")
    page = (ROOT / "docs/how-to/describe-the-method-in-a-paper.md").read_text(encoding="utf-8")
    example = " ".join(re.findall("^> (.*)", page, re.MULTILINE))
    given = methods_paragraph(snapshot, tomllib.loads(config))
    length = r"analysed \d+ s|\d+ events"  # the example's session is longer
    assert re.sub(length, "", given) == re.sub(length, "", example)


@pytest.mark.parametrize(
    ("name", "said", "unsaid"),
    [
        ("format-1", "A component was confirmed once its log10 e-value reached 2.20", "Each chan"),
        ("format-1-decoder", "A decoder of left and right was scored on 28 trials", "a bank of"),
    ],
)
def test_an_earlier_release_is_not_credited_with_later_methods(tmp_path, name, said, unsaid):
    text = methods_of(shutil.copytree(ROOT / "tests/fixtures" / name, tmp_path / name))
    assert said in text and unsaid not in text


@pytest.mark.parametrize("config", [None, "seed = 5", "not TOML"])
def test_without_the_settings_none_is_made_up(tmp_path, config):
    shutil.copy(ROOT / "tests/fixtures/format-1/summary.json", tmp_path)
    if config:
        (tmp_path / "config.toml").write_text(config)
    assert methods_of(tmp_path).startswith("There is no paragraph")
