import json

import pytest

from sinks.session_folder.reader import _decode
from sinks.session_folder.writer import write_summary


@pytest.mark.parametrize("text", ["µV, 手 and 🧠", "caf\udce9.edf"])
def test_a_summary_is_ascii_and_keeps_any_text(text, tmp_path):
    summary = {"rankings": {text: {"log10_threshold": 1e-05}}, "health": {"warnings": [text]}}
    write_summary(summary, tmp_path)
    written = (tmp_path / "summary.json").read_bytes()
    assert json.loads(written.decode("ascii")) == _decode(written) == summary
