import json
from html.parser import HTMLParser

import pytest

from processors.errors import InputError
from processors.snapshot_trim_and_upgrade import brief
from sinks.display.snapshot_validation import validate
from sinks.report import write_report
from sinks.session_folder.history import sampled_history
from tests.sinks.display.made import HOSTILE, LEFT, NAMES, RIGHT, located, snapshot


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.text, self.tags, self.attributes = "", [], set()
        self.feed(write_report(folder).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.text += data


def store(folder, summary, history=(), tail="", config="seed = 5"):
    if summary:
        (folder / "summary.json").write_text(json.dumps(summary))
    lines = "".join(json.dumps(brief(each)) + "\n" for each in history)
    (folder / "rankings.jsonl").write_text(lines + tail)
    (folder / "config.toml").write_text(config)
    return folder


@pytest.mark.statistical
def test_a_real_session(tmp_path, simulated):
    summary = json.loads(json.dumps(simulated[-1]))
    validate(summary)
    page = Page(store(tmp_path, summary, simulated))
    selected = summary["rankings"]["stimulus"]["selected"]
    [peak] = [c["peak_channel"] for c in summary["components"] if c["id"] == selected]
    for words in (f"Confirmed at {peak}", "seed = 5", "numpy", "not a medical device", "essential"):
        assert words in page.text
    assert "did not end" not in page.text
    assert page.tags.count("svg") >= 11


def test_locations_coupling_quality_and_actions(tmp_path):
    made = located(snapshot(state="ended"), goodness=0.5, coupled_to=3)
    made["components"][1]["artifact"] = "cardiac"
    made["health"]["lost_samples"] = 4321
    made["actions"] = [{"action": "exclude", "target": None, "id": 5, "time_s": 12.0}]
    text = Page(store(tmp_path, made)).text
    for words in ("Poor fit (50%)", "Coupled to #3", "#7 → #3", "Artifact: cardiac", "4321"):
        assert words in text
    assert "0:12Excluded #5" in text


def test_it_is_self_contained_and_labels_stay_text(tmp_path):
    made = located(snapshot(targets=(HOSTILE,), names=[f"<script>{n}" for n in range(32)]))
    made["health"] |= {"warnings": [HOSTILE, "\ud800"], "bad_channels": ["<script>1"]}
    made["detail"]["feature"] = made["detail"]["network"]["links"][0]["band"] = HOSTILE
    made["actions"] = [{"action": "pin", "target": HOSTILE, "id": 7, "time_s": 1.0}]
    page = Page(store(tmp_path, made, config="</pre><script>"))
    assert not {"script", "img", "link"} & set(page.tags)
    assert not {"src", "href", "onerror"} & page.attributes
    assert f"Target: {HOSTILE}" in page.text


def test_after_a_crash_both_the_summary_and_the_later_history_are_told(tmp_path):
    history = [snapshot(30.0), snapshot(45.0, confirmed=(3,))]
    text = Page(store(tmp_path, history[0], history, tail='{"format": 1, "time_s": 46')).text
    assert "did not end normally" in text
    assert "those at 0:30. The history goes on to 0:45" in text
    assert f"move: Confirmed at {NAMES[RIGHT]}" in text
    assert f"moveConfirmed at {NAMES[LEFT]}" in text


def test_a_crash_before_the_first_summary(tmp_path):
    text = Page(store(tmp_path, None, [located(snapshot())])).text
    assert "No full summary was saved" in text
    assert f"Confirmed at {NAMES[LEFT]}" in text


def test_a_session_without_components_or_events(tmp_path, simulated):
    page = Page(store(tmp_path, simulated[0] | {"components": []}))
    assert "Not confirmed" in page.text and "no components" in page.text
    assert "svg" not in page.tags
    assert "nothing was ranked" in Page(store(tmp_path, snapshot(targets=()))).text


@pytest.mark.parametrize("summary", [None, {"format": 1}, snapshot() | {"components": []}])
def test_a_folder_without_usable_results_is_refused(tmp_path, summary):
    with pytest.raises(InputError, match=r"Cannot read|damaged|not a session's summary"):
        write_report(store(tmp_path, summary))


@pytest.mark.parametrize("count", [1, 50, 14_400])
def test_history_is_sampled_evenly_to_its_end(tmp_path, count):
    lines = (json.dumps({"time_s": n, "rankings": {}}) + "\n" for n in range(count))
    (tmp_path / "rankings.jsonl").write_text("".join(lines) + '{"time_s": ')
    times_s = [each["time_s"] for each in sampled_history(tmp_path)]
    assert times_s == sorted(times_s)
    assert (times_s[0], times_s[-1]) == (0, count - 1)
    assert min(count, 400) <= len(set(times_s)) <= 401
