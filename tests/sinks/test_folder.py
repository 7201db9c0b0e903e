import json

import pytest

from sinks.folder import write_summary


@pytest.mark.parametrize("text", ["µV, 手 and 🧠", "caf\udce9.edf"])
def test_a_summary_is_ascii_and_keeps_any_text(text, tmp_path):
    summary = {"rankings": {text: {"log10_threshold": 1e-05}}, "health": {"warnings": [text]}}
    write_summary(summary, tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text("ascii")) == summary
