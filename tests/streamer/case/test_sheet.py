"""A folder of sessions as a case: its placements, its sheet, its table and its exports."""

import json
import re
import shutil

import pytest

from processors.errors import InputError
from sinks.case.joined_map import joined_maps
from sinks.drawing import implant_tasks
from streamer.case.case_file import is_case
from streamer.case.folder import read_case, write_case
from streamer.chart.contacts_on_brain import AnatomySources
from streamer.commands.export import export
from streamer.commands.report import report
from tests.sinks.chart.made import GRID, STRIP, implant, true_pixels, with_evoked
from tests.sinks.chart.test_figures import needs_a_browser, printed
from tests.sinks.display.made import HOSTILE
from tests.streamer.case.made import add_run, mapped, say, sheets, shifted, sites, words
from tests.streamer.commands.export import made as exported
from tests.streamer.commands.export.test_recordings import validated
from tests.support import ROOT

PIXELS = {name: at for name, at in true_pixels().items() if name in GRID}
ARREST = ("G20 G21", "speech arrest", {"kind": "language", "current_ma": 4.0})
CHAIN = '[runs.a]\n[runs.b]\nlies_as = "a"\n'


@pytest.fixture
def case(tmp_path):
    return tmp_path / "case"


def sulcus():
    made = implant(STRIP, state="ended", DC1={"S5": 4.0})
    return with_evoked(made, "DC1", [STRIP], {"S4": 35, "S5": -42}, between=[["S4", "S5"]])


def operation(case):
    """The sulcus, two tasks with findings, and a third task after the grid was moved."""
    add_run(case, "a", sulcus())
    tasks = mapped(
        GRID, ["G64"], unknown=["G8"], hand={"G28": 6.0, "G29": 3.0}, tongue={"G52": 4.0}
    )
    add_run(
        case, "b", tasks, true_pixels(), [ARREST, ("G1 G2", "", {"kind": "none", "current_ma": 8})]
    )
    later = mapped(GRID, foot={"G4": 5.0}, hand={"G12": 5.0})
    add_run(
        case,
        "c",
        later,
        shifted(PIXELS, 110),
        [("G20 G21", "none"), ("G4", "toe", {"kind": "motor"})],
    )
    details = 'patient = "QX-17"\ndate = 2027-01-02\nside = "Left"\nfront = "left"\n'
    say(case, details + CHAIN + "[runs.c]\nmoved = true")
    return case


def test_the_first_page_has_the_whole_placement(case):
    first, second = map(words, sheets(operation(case)))
    for text in (
        *("Patient QX-17", "Date 2027-01-02", "Side left", "← FRONT", "Placement 1 of 2"),
        "Central sulcus. N20 reverses between S4 and S5 (S5 behind the sulcus; S4 in front",
        *("Confirmed contacts: G28, G29", "Confirmed contacts: G52", "Signature"),
        *("1L G20-G21 · language, 4 mA: speech arrest", "No effect at 8 mA: G1-G2"),
        *("Not known, may respond: S1, S2, S3, S4, S5, S6, S7, S8, G8.", "not tested: G64."),
    ):
        assert text in first
    assert "DC1" not in first and "ensitivity" not in first
    assert "Not on this page: placement 2 has hand, foot." in first and "63 of 64 decided" in first
    assert "It was found in placement 1: the bar marks its spot" in second
    assert "1L where G20-G21 lay then · language" in second and "placement 1: no. 1." in second


@pytest.mark.parametrize("front", ["left", "right", "top"])
def test_a_sulcus_that_contradicts_the_stated_front_is_warned_of(case, front):
    add_run(case, "a", sulcus(), true_pixels())
    say(case, f'front = "{front}"')
    assert ("away from the stated front" in words(sheets(case)[0])) == (front == "right")


def test_a_finding_keeps_its_pixel_and_a_task_its_colour_after_the_grid_is_moved(case):
    before, after = (each.snapshot for each in joined_maps(read_case(operation(case))))
    arrest, negative, later, _ = after["chart"]["stimulation"]
    middle = [(a + b) / 2 for a, b in zip(PIXELS["G20"], PIXELS["G21"], strict=True)]
    assert arrest["moved"] and arrest["pixel"] == pytest.approx(middle, abs=0.1)
    assert negative["moved"] and later == {"contacts": ["G20", "G21"], "finding": "none"}
    (hand, tongue), (again, foot) = map(implant_tasks.tasks, (before, after))
    assert hand == again and len({each.colour for each in (hand, tongue, foot)}) == 3
    write_case(case)
    responding = {key for key, row in sites(case).items() if row["status"] == "responds"}
    assert responding == {
        *((1, "DC1", "S5"), (1, "hand", "G28"), (1, "hand", "G29"), (1, "tongue", "G52")),
        *((2, "hand", "G12"), (2, "foot", "G4")),
    }
    assert len(sites(case)) == 3 * 72 + 2 * 64 and sites(case)[1, "hand", "S1"]["effect"] == "n/a"


def test_a_contact_responds_if_it_did_in_any_run_that_counts(case):
    add_run(case, "a", mapped(STRIP, ["S7"], unknown=["S3", "S4"], hand={"S1": 5.0, "S7": 5.0}))
    add_run(case, "b", mapped(STRIP, unknown=["S4", "S7"], hnad={"S2": 5.0}), log=[("S2", "x")])

    def statuses(more):
        say(case, CHAIN + more)
        return words(sheets(case)[0]), [sites(case)[1, "hand", x]["status"] for x in STRIP]

    page, found = statuses('rename = { hnad = "hand" }')
    assert found[:4] == ["responds", "responds", "silent", "open"] and found[6] == "open"
    assert "confirmed in one and silent in another: S1, S2." in page and "hnad" not in page
    assert [sites(case)[1, "hand", "S2"][key] for key in ("run", "runs_disagree")] == ["b", "true"]
    page, found = statuses('rename = { hnad = "hand" }\nleft_out = true')
    assert found[:3] == ["responds", "silent", "open"] and "disagree" not in page
    assert "b (left out)" in page and "1? S2 · unclassified: x" in page
    assert "no task 'hadn' to rename" in statuses('rename = { hadn = "hand" }')[0]


@pytest.mark.parametrize(
    ("said", "first", "second", "turned", "n_pages"),
    [
        ("", None, None, False, 2),  # a name alone shows nothing
        ("", PIXELS, {}, False, 2),
        ("", PIXELS, shifted(PIXELS, 5), False, 1),
        (CHAIN, None, None, False, 1),
        (CHAIN, None, PIXELS, False, 1),
        (CHAIN, PIXELS, shifted(PIXELS, 60), False, 2),
        (CHAIN, PIXELS, PIXELS, True, 2),
        ('[runs.b]\nlies_as = "a"', None, None, False, 1),
    ],
)
def test_runs_share_a_page_only_if_they_lay_alike(case, said, first, second, turned, n_pages):
    add_run(case, "a", mapped(GRID, hand={"G1": 5.0}), first, [ARREST])
    add_run(case, "b", mapped(GRID, hand={"G9": 5.0}), second, turned=turned)
    say(case, 'front = "top"\n' + said)
    pages = sheets(case)
    assert len(pages) == n_pages and ("1L G20-G21" in words(pages[-1])) == (n_pages == 1)
    if turned:
        assert "lay then, not on this map" in words(pages[1]) and "FRONT" not in pages[1]


def test_a_run_that_is_later_said_to_have_moved_loses_the_places_that_it_inherited(case):
    for name in "abc":
        add_run(case, name, mapped(GRID, hand={"G1": 5.0}), PIXELS)
    say(case, CHAIN + 'moved = true\n[runs.c]\nlies_as = "b"')
    before, after = read_case(case).placements
    assert (before.pixels, after.pixels, len(after.runs)) == (PIXELS, {}, 2)


def test_a_crash_costs_neither_the_case_nor_a_finding(case):
    killed = add_run(case, "a", mapped(STRIP, state="live", hand={"S1": 5.0}))
    (killed / "chart-stimulation.tsv").write_text("pair\tkind\nS1-S2\tmotor")  # after its summary
    (add_run(case, "b", mapped(STRIP, hand={})) / "summary.json").write_text("{")
    add_run(case, "c", mapped(STRIP, hand={"S2": 5.0}))
    say(case, CHAIN + '[runs.c]\nlies_as = "b"\n[runs.gone]')
    [page] = map(words, sheets(case))
    for text in ("a was cut short", "b: Its results cannot be read", "gone: Its", "1M S1-S2"):
        assert text in page
    assert "Confirmed contacts: S1, S2" in page


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ('side = "up"', "side cannot be 'up'"),
        ("[runs.a]\nleftout = true", "no key 'runs.a.leftout'.*'left_out'"),
        ('[runs.a]\nlies_as = "z"', "cannot lie as 'z'"),
        ('[runs.a]\nlies_as = "a"', "cannot lie as 'a'"),
        ("patient = QX", "not valid TOML"),
    ],
)
def test_a_mistake_in_the_file_is_named(case, text, error):
    add_run(case, "a", mapped(STRIP, hand={}))
    say(case, text)
    with pytest.raises(InputError, match=error):
        write_case(case)


def test_users_text_stays_text(case):
    add_run(case, "=a#", mapped(STRIP, hand={"S1": 5.0}), log=[("S1", HOSTILE)])
    hostile = json.dumps(HOSTILE)
    say(
        case,
        f'patient = {hostile}\ndate = {hostile}\n[runs."=a#"]\nrename = {{ hand = {hostile} }}',
    )
    assert "<img" not in write_case(case).read_text("utf-8")
    assert {row["run"] for row in sites(case).values()} == {"'=a#"}


def test_sessions_of_every_release_join_unchanged(case, capsys):
    for name in ("format-1", "format-1-decoder", "format-1-triggers"):
        shutil.copytree(ROOT / "tests" / "fixtures" / name, case / name)
    shutil.copytree(case / "format-1", case / "format-1-decoder" / "made-from" / "earlier")
    shutil.copytree(case / "format-1", case / "made-from")
    before = exported.contents(case)
    report(case, None, None, None)
    assert before.items() <= exported.contents(case).items() and not is_case(
        case / "format-1-decoder"
    )
    assert 'write lies_as = "format-1-decoder"' in capsys.readouterr().err
    say(case, '[runs.format-1]\n[runs.format-1-triggers]\nlies_as = "format-1-decoder"')
    scalp, grid = map(words, sheets(case))
    assert "go: Confirmed" in scalp and "left: Confirmed at G2" in grid
    assert "1? G1-G2 · unclassified: left hand twitch" in grid and "unknown current: G3-G6" in grid
    assert len(sites(case)) == 8 + 3 * 6


@pytest.fixture
def two_placements(case):
    for name in ("QX-17 a", "QX-17 b", "QX-17 c"):
        exported.plain(exported.session(case / name), exported.noise(3100, 8), STRIP)
    runs = '[runs."QX-17 a"]\n[runs."QX-17 b"]\nlies_as = "QX-17 a"\nleft_out = true\n'
    say(case, f'patient = "QX-17"\n{runs}[runs."QX-17 c"]\nmoved = true')
    return case


@pytest.mark.parametrize("to", ["edf", "bids"])
def test_an_export_has_each_run_and_the_patient_only_if_asked(two_placements, tmp_path, to):
    before = exported.contents(two_placements)
    export(two_placements, to, out := tmp_path / "out", sources=AnatomySources())
    files = {str(path.relative_to(out)): data for path, data in exported.contents(out).items()}
    recordings = [name for name in files if name.endswith((".edf", ".vhdr"))]
    assert sorted(re.search(r"(?:run|ses)-(\d\d)", name)[1] for name in recordings) == ["01", "03"]
    assert not any("QX" in name or b"QX-17" in data for name, data in files.items())
    assert to != "bids" or validated(out) == set()
    export(two_placements, to, tmp_path / "named", sources=AnatomySources(), with_patient=True)
    assert "QX-17" in next((tmp_path / "named").rglob("*patient.tsv")).read_text()
    assert exported.contents(two_placements) == before


def test_each_placement_is_exported_at_its_own_positions(two_placements, tmp_path):
    sources = AnatomySources(exported.table(tmp_path / "strip.tsv"), space="RAS")
    with pytest.raises(InputError, match="several placements"):
        export(two_placements, "slicer", tmp_path / "out", sources=sources)
    for name, shift in (("a", 1), ("c", 1.1)):
        table = exported.table(tmp_path / f"{name}.tsv", scale=shift)
        report(
            two_placements / f"QX-17 {name}", None, None, None, AnatomySources(table, space="RAS")
        )
    export(two_placements, "slicer", tmp_path / "out", sources=AnatomySources())
    for number, shift, found in ((1, 1, ["1", "2"]), (2, 1.1, ["3"])):
        path = tmp_path / "out" / f"placement-{number}" / "stimulation-positive.mrk.json"
        point, _ = json.loads(path.read_text())["markups"][0]["controlPoints"]
        assert point["position"] == pytest.approx([shift * x for x in exported.RAS_MM["S3"]])
        assert re.findall(r"No. (\d), S3-S4, motor", point["description"]) == found


def depth_electrodes(case):
    shafts = ["LA", "LH", "LP", "LO", "LI", "LF", "RA", "RH", "RP", "RO", "RI", "RF"]
    names = [f"{shaft}{n}" for shaft in shafts for n in range(1, 11)]
    responses = {"hand": {"LF3": 6.0, "LF4": 3.0}, "naming": {"LP8": 4.0, "LP9": 5.0, "LI2": 2.0}}
    made = mapped(names, ["RO10"], unknown=["RA1", "RA2"], **responses)
    made["detail"]["sensors"]["types"] = ["seeg"] * len(names)
    said = [("language", "speech arrest"), ("motor", "thumb flexion"), ("sensory", "lip tingles")]
    said += [("other", "déjà vu, and a rising feeling in the stomach")]
    log = [
        (f"{names[6 * n]} {names[6 * n + 1]}", words, {"kind": kind, "current_ma": 1.0 + n % 4})
        for n, (kind, words) in enumerate(5 * said)
    ]
    log[3][2]["afterdischarge"] = True
    log += [(f"{x}5 {x}6", "", {"kind": "none", "current_ma": 5.0}) for x in shafts[::3]]
    add_run(case, "a", made, log=log)
    say(case, 'patient = "QX-18"\ndate = 2027-01-02\nside = "both"')
    return case


@needs_a_browser
@pytest.mark.parametrize(("made", "n_pages"), [(operation, 2), (depth_electrodes, 1)])
def test_each_placement_prints_on_one_page(case, tmp_path, made, n_pages):
    html = write_case(made(case)).read_text("utf-8").partition("<h2>")[0]
    pages = printed(html, tmp_path)
    assert all("Functional map" in x and "Signature" in x for x in pages[:n_pages])
