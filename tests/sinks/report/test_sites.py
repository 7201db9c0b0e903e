"""Sites, places, the record and earlier blocks in the report."""

import json
import shutil

from sinks.session_folder.history import read_blocks
from tests.sinks.display.made import HOSTILE, NAMES, confirmation, site, with_sites
from tests.sinks.report.test_report import Page, store
from tests.support import ROOT

NEW_BLOCK = {"action": "new_block", "target": None, "id": None, "time_s": 40.0}


def test_every_confirmed_site_and_each_place_with_its_time(tmp_path):
    given = [site(name, -1.0 - number) for number, name in enumerate(NAMES[:20])]
    places = {10.0: None, 11.0: "E2", 12.0: "E2", 13.0: None, 70.0: "E1", 71.0: "E1"}
    history = [with_sites(*given, time_s=t, place=place) for t, place in places.items()]
    text = Page(store(tmp_path, history[-1], history)).text
    assert "Place: E1, named at 1:10.Named earlier: E2 at 0:11, then withdrawn at 0:13." in text
    assert all(f"−{number}.0 dB at 14-30 Hz" in text for number in range(1, 21))
    assert "Earlier blocks" not in text
    assert "Place: E1." in Page(store(tmp_path, history[-1], history[:2])).text


def test_a_new_block_does_not_lose_the_sites_before_it(tmp_path):
    history = [
        with_sites(site("E1"), time_s=30.0, place="E1"),
        with_sites(site("E1"), site("E2", -7.5), time_s=40.0, place="E1"),
        with_sites(time_s=40.0) | {"actions": [NEW_BLOCK]},
        with_sites(time_s=50.0, state="ended") | {"actions": [NEW_BLOCK]},
    ]
    now, earlier = Page(store(tmp_path, history[-1], history)).text.split("Earlier blocks")
    assert "Not confirmed in this block" in now and "E1" not in now
    for words in ("0:00 to 0:40, move: Confirmed at E1", "named at 0:30", "E2Confirmed0:12−7.5 dB"):
        assert words in earlier


def test_a_brief_place_in_a_long_history_is_found_past_damaged_lines(tmp_path):
    def line(time_s):
        ranking = {"entries": [], "place": 'C"3' if 1234 <= time_s < 1236 else None}
        return json.dumps({"time_s": time_s, "rankings": {"place": ranking}, "actions": []})

    lines = [*map(line, range(3000)), line(3000)[:-9]]
    lines[1234] = lines[1234][1:]
    (tmp_path / "rankings.jsonl").write_text("\n".join(lines))
    (block,) = read_blocks(tmp_path)
    assert block.namings == {"place": [(1235, 'C"3'), (1236, None)]}
    assert block.last["time_s"] == 2999


def test_a_chain_of_renames_is_told_once(tmp_path):
    made = with_sites(confirmed=(7,))
    made["rankings"]["move"]["record"] += [
        confirmation(id_, "E5", 5.0, "renamed", id_ - 94.0, id_ + 1 if id_ < 119 else 7)
        for id_ in range(100, 120)
    ] + [confirmation(50, "E6", 8.0, "dissolved", 9.0)]
    text = Page(store(tmp_path, made)).text
    assert "(since 0:05, was #100 and 19 more)" in text and "#101" not in text
    assert "#50 E6 (since 0:08, dissolved 0:09)" in text


def test_labels_stay_text_and_a_contrast_is_explained(tmp_path):
    made = with_sites(site(HOSTILE), place=HOSTILE, names=[HOSTILE, *NAMES[1:]])
    made["rankings"]["move"]["contrast"] = ["<script>", "b"]
    made["detail"]["sensors"]["positions_m"] = [None] * 32
    page = Page(store(tmp_path, made, [made]))
    assert not {"script", "img"} & set(page.tags)
    assert "Effects are <script> less b." in page.text


def test_a_session_from_before_places_keeps_its_verdict(tmp_path):
    text = Page(shutil.copytree(ROOT / "tests" / "fixtures" / "format-1", tmp_path / "old")).text
    assert "goConfirmed at C4#3 since 0:09 · 26 events" in text
    assert "place not" not in text and "No site" not in text
