"""The headline names a channel only for a place, and never hides what was confirmed."""

import pytest

from processors.snapshot_trim_and_upgrade import brief
from sinks.drawing import site_words
from sinks.drawing.component_lineage import lineages
from sinks.drawing.verdict_words import standing, verdict
from sinks.session_folder.reader import read_history, read_summary
from sinks.session_folder.result_tables import SITE_COLUMNS, site_rows
from tests.sinks.display.made import confirmation, site, with_sites
from tests.support import ROOT

NEW_BLOCK = {"action": "new_block", "target": None, "id": None, "time_s": 25.0}


def said(made, final=False):
    found = verdict(made, "move", final)
    assert found.channel == made["rankings"]["move"]["place"]
    assert verdict(brief(made), "move", final).headline == found.headline
    return f"{found.headline} | {found.detail}"


def test_a_place_comes_with_its_effect_and_counts_only_plain_responses():
    others = site("E2"), site("E3", expected=False), site("E4", artifact="muscle"), site("E5")
    made = with_sites(site("E1", -3.21), *others, place="E1")
    made["health"]["bad_channels"] = ["E5"]
    counts = "2 sites confirmed · 1 doubtful (muscle) · 14 events"
    assert said(made) == f"Confirmed at E1 | −3.2 dB at 14-30 Hz · {counts}"
    made["health"]["bad_channels"] = ["E1"]
    assert "now a bad channel" in said(made)


def test_the_other_foci_follow_the_place():
    names = ["E4", "E1", "E2", "E3", "E5", "E6"]
    given = [site(name, window_s=[-0.5, 3.0]) for name in names]
    assert said(with_sites(*given, place="E1", foci=names[:2])).startswith(
        "Confirmed at E1, also E4 | −3.0 dB at 14-30 Hz, −0.5 to 3 s"
    )
    made = with_sites(*given, place="E1", foci=names)
    assert said(made).startswith("Confirmed at E1, also E4, E2, E3 and 2 more |")
    rows = [dict(zip(SITE_COLUMNS, row, strict=True)) for row in site_rows(made)]
    assert {row["channel"] for row in rows if row["is_focus"]} == set(names)
    assert rows[1]["window_s"] == [-0.5, 3.0]


def test_a_confirmed_component_without_information_is_not_green():
    made = with_sites(confirmed=(7,))
    entry = made["rankings"]["move"]["entries"][0]
    assert standing(made, entry) == ("Confirmed 0:21", "confirmed")
    entry |= {"mi": 0.0, "p": 0.78}
    assert standing(made, entry) == ("No MI now; passed 0:21", "muted")


def test_a_place_stands_when_its_component_has_gone():
    made = with_sites(place="E1")
    made["rankings"]["move"]["record"] = [confirmation(4, fate="dissolved", ended_at_s=28.0)]
    assert said(made) == "Confirmed at E1 | −0.1 dB at 14-30 Hz · rests on a component · 14 events"


def test_a_contrast_says_which_way_round_it_is():
    made = with_sites(site("E1", 4.1e-6, effect_unit="V", band_hz=None), place="E1")
    made["rankings"]["move"]["contrast"] = ["left", "right"]
    assert "+4.1 µV, left less right" in said(made)


@pytest.mark.parametrize(
    ("given", "confirmed", "what"),
    [
        ([site("E1")], (), "1 site"),
        ([], (7,), "1 component"),
        ([site("E1")], (7, 3), "1 site and 2 components"),
    ],
)
def test_a_response_without_a_place_names_no_channel(given, confirmed, what):
    made = with_sites(*given, confirmed=confirmed)
    assert said(made) == f"Response, place not yet clear | {what} confirmed · 14 events"
    assert said(made, final=True) == f"Response, place not clear | {what} confirmed · 14 events"


def test_without_sites_a_component_still_gives_no_place():
    made = with_sites(confirmed=(7,))
    made["rankings"]["move"]["sites"] = []
    assert said(made).startswith("Response, place not yet clear")


def test_unexpected_responses_and_artifacts_are_not_the_answer():
    made = with_sites(
        site("E1", 2.0, expected=False), site("E2", artifact="muscle"), confirmed=(7,)
    )
    made["rankings"]["move"]["entries"][0]["expected"] = False
    assert said(made) == (
        "Unexpected response only | expected a fall at 14-30 Hz · "
        "other changes in 1 site and 1 component · 14 events"
    )
    made = with_sites(site("E2", artifact="muscle", expected=False), confirmed=(7, 3))
    made["components"][0]["artifact"], made["excluded"] = "ocular", [3]
    assert said(made) == "No brain source | only ocular, excluded, muscle confirmed · 14 events"


def test_what_was_once_confirmed_is_never_plainly_not_confirmed():
    made = with_sites(state="ended")
    assert said(made) == "Not confirmed | after 14 events"
    made["rankings"]["move"]["record"] = [
        confirmation(4, at_s=10.0, fate="renamed", ended_at_s=15.0, successor=8),
        confirmation(8, at_s=10.0, fate="dissolved", ended_at_s=20.0),
    ]
    assert said(made) == "No longer confirmed | #8 confirmed 0:10, dissolved 0:20 · 14 events"
    made["actions"] = [NEW_BLOCK]
    assert (
        said(made)
        == "Not confirmed in this block | after 14 events · 1 component confirmed before it"
    )
    made = with_sites(site("E1"), state="ended")
    made["health"]["bad_channels"] = ["E1"]
    assert said(made) == "No longer confirmed | 1 confirmed site now bad · 14 events"


def test_renames_join_also_when_they_merge_or_an_id_comes_again():
    record = [
        confirmation(1, at_s=5.0, fate="renamed", ended_at_s=10.0, successor=3),
        confirmation(3, at_s=5.0, fate="cleared", ended_at_s=25.0),
        confirmation(2, at_s=7.0, fate="renamed", ended_at_s=25.0, successor=3),
        confirmation(3, at_s=40.0),
    ]
    assert [(k.last["fate"], k.since_s, k.former_ids) for k in lineages(record)] == [
        ("cleared", 5.0, [1, 2]),
        ("present", 40.0, []),
    ]


def test_a_session_from_before_places_says_what_it_said_then():
    folder = ROOT / "tests" / "fixtures" / "format-1"
    last = verdict(read_summary(folder), "go")
    assert (last.headline, last.detail) == ("Confirmed at C4", "#3 since 0:09 · 26 events")
    headlines = {verdict(each, "go").headline for each in read_history(folder)}
    assert "Confirmed near C4?" in headlines and not any("Response" in h for h in headlines)


def test_no_snapshot_of_this_engine_passes_for_one_from_before_places(simulated):
    for made in map(brief, simulated):
        ranking = made["rankings"]["stimulus"]
        recorded = {each["id"] for each in ranking["record"] if each["fate"] == "present"}
        assert recorded == {entry["id"] for entry in ranking["entries"] if entry["confirmed"]}
        assert verdict(made, "stimulus").channel == ranking["place"]
    assert recorded


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (-4.12e-6, "V", "−4.1 µV"),
        (4.12, "uV", "+4.1 µV"),
        (1.25, "mV", "+1250 µV"),
        (8.5e-14, "T", "+85.0 fT"),
        (85.0, "fT", "+85.0 fT"),
        (3e-12, "T/m", "+30.0 fT/cm"),
        (2.0, "kV", "+2.0 kV"),
        (2.0, "", "+2.0"),
    ],
)
def test_effects_are_in_peoples_units(value, unit, text):
    assert site_words.effect(site("E1", value, effect_unit=unit, band_hz=None)) == text
