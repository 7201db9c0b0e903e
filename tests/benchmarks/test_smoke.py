"""Every part of every benchmark runs with `--quick`, ends well and prints its figures.

No figure is judged. The parts of one run share a process, since starting takes longer than most.
"""

import os
import re
import signal
import subprocess
import sys
from contextlib import nullcontext, suppress
from importlib import import_module

import pytest

from benchmarks.study import Study
from tests.support import ROOT

pytestmark = pytest.mark.slow

# Programs, as "speed.release", or parts, as "speed kernel", that need no run in this file.
EXEMPT = {
    "speed.peers",  # the amplifier and the relay of the live parts
    "speed.theatre",  # the child processes of `speed raw`
}
NUMBER = r"-?\d[\d.,]*"
SHARE = r"\d+/[1-9]\d* = "


def table(header, row=r"[^|\n]+ \| [^|\n]"):
    """Match a table by a part of its header, and the start of one of its rows."""
    return rf"^\|.*{re.escape(header)}.*\n\|---.*\n(\|.*\n)*?\| {row}"


def shares(header):
    return table(header, rf"[^|\n]+ \| {SHARE}")


def numbers(header):
    return table(header, rf"[^|\n]+ \| {NUMBER}")


# By program and part, what it must print.
SIMULATED = {
    "calibration": {
        "nulls": table("Null recordings", rf"all simulated \| {SHARE}"),
        "guided_nulls": table("Null recordings", rf"all simulated \| {SHARE}"),
        "power": table("Events to confirm"),
        "late": rf"Late start, confirmed: {SHARE}.*\nSignificant after it stops",
        "recovery": rf"Top \|r\| .*: {NUMBER}.*\nGuided \|r\| .*: {NUMBER}",
        "fingers": table("Both found", rf"353 \| ica \| {SHARE}"),
        "leaders": shares("All four"),
        "paced": rf"Self-paced, onsets: {SHARE}",
        "cpus": numbers("With and without AVX"),
    },
    "cohort": {"groups": r"Link 0.3, cohorts of 1 that show: \{'anything': \d"},
    "decoding": {
        "caps": numbers("Simulated SSVEP"),
        "shuffled": numbers("Labels that mean nothing"),
        "eyes": numbers("Above, unwarned"),
        "step": rf"half the change: {NUMBER}",
    },
    "display": {"": rf"frames a second: {NUMBER}\n.*\nlag: median {NUMBER}.*\n.*memory: \d"},
    "mapping": {
        "foci": shares("As many foci"),
        "eyes": numbers("The eyes alone"),
        "locations": table("Beta source"),
        "faint": table("Events to a site", "evoked, strength"),
        "demo": table("Events to a site", "The demo's") + r".*\n\nSeconds to its place",
        "alike": shares("Contrast confirmed"),
    },
    "methods": {
        "localisation": rf"ICA +\|r\| {NUMBER}",
        "agreement": rf"refined {NUMBER} mm",
        "coupling": rf"any link: MI, independent, band-passed +{SHARE}",
        "blinks": rf"removed {NUMBER}%",
        "cost": rf"partitioned_factors +{NUMBER}",
    },
    "sources": {
        "labels": r"^  all .*brain source labelled \d+/[1-9]",
        "locations": rf"{NUMBER}\); poor \d",
        "cost": rf"Hz, all +{NUMBER}",
    },
    "subspace": {
        "blocks": shares("All three tasks"),
        "pairs": shares("As many sources"),
        "power": shares("Two beta rhythms"),
    },
    "speed": {
        "kernel": numbers("times one re-ranking") + r"(.*\n)+shared_information: ",
        "scaling": numbers("Time of one re-ranking"),
        "throughput": numbers("times real time"),
        "growth": numbers("Times the time"),
        "endurance": numbers("memory against"),
        "ica": table("Match with the planted sources", rf"evoked \| Infomax \| {NUMBER}"),
        "remix": numbers("Drift logged"),
        "export": numbers("Times the CPU time"),
        "startup": rf"--help: {NUMBER} s.*\nfirst demo: signal after {NUMBER}",
        "watchdog": rf"shown as stale after {NUMBER} s\n.*at most the last {NUMBER}",
        "latency": table("Sample in to value out", rf"its decoder \| {NUMBER}"),
        "load": r"[1-9][\d,]* control samples.*\n\n" + numbers("median lag"),
        "cues": rf"^1 cues .* stamped {NUMBER} ms",
        "raw": rf"{NUMBER} frames a second.*\n\d+ samples lost",
        "contacts": rf"{NUMBER} frames a second.*\n\d+ samples lost",
    },
}
RECORDED = {
    "calibration": {"nulls": table("Null recordings", rf"all real \| {SHARE}")},
    "check": {
        "planted": table("As that fault", rf"trigger \| {SHARE}"),
        "recordings": numbers("Recordings"),
    },
    "decoding": {
        "learning": numbers("No worse"),
        "frozen": numbers("Kappa"),
        "ssvep": numbers("Window"),
        "fists": numbers("Subjects at or above"),
        "flashes": numbers("Single flashes"),
        "shuffled": table("Labels that mean nothing", rf"Real, \w+ \| {NUMBER}"),
    },
    "hazards": {
        "artifacts": shares("Ever a wrong place"),
        "alone": shares("The artifact alone"),
        "narrow": shares("Alone: ever a place"),
        "price": shares("True contacts"),
        "trains": r"Trains: 3 planted, \d+ noticed",
        "answers": shares("Miscounted"),
        "complete": shares("Intervals that always held"),
        "silence": shares("Warned as late"),
    },
    "loop": {
        "envelope": numbers("Delay"),
        "triggers": numbers("Triggers a minute"),
        "faults": numbers("Triggers in them"),
    },
    "mapping": {
        "fists": numbers("Central within 10"),
        "laboratories": table("Session", "ecog_buttonpress"),
        "sealed": table("Session", "austin"),
        "caps": table("Place of the left fist"),
        "alarms": numbers("A trigger's copy"),
        "losses": numbers("Trials kept"),
        "lossy_nulls": shares("Ever confirmed"),
        "sides": rf"Contralateral: {SHARE}",
        "independence": numbers("MI taken out"),
        "oddball": table("Target against nontarget"),
        "contacts": r"Movements of 1.5 s.*\n\n" + shares("Within 10 movements"),
        "brief_contacts": r"Movements of 1 s.*\n\n" + shares("Within 10 movements"),
        "sulcus": numbers("Pulses, median"),
        "latencies": table("Amplifier", r"Inverted, with `input.invert` \| 1"),
        "alike": table("Contrast confirmed", rf"real \| {SHARE}"),
    },
    "sources": {"": rf"most like a blink \(r {NUMBER}(.*\n)+.*snapshots as guided"},
}
REPLAYS = (
    r"with a worker killed: status 0.*\n"
    r"Of 1 .*'single replays that ran': 1, 'with a worker killed': 1"
)


def smoke(program, expected, *options):
    """Run the parts in `expected`, and find what each must print, one after the other."""
    command = [sys.executable, "-m", f"benchmarks.{program}", *filter(None, expected), *options]
    with subprocess.Popen(
        [*map(str, command), "--quick"],
        cwd=ROOT,
        env=os.environ | {"PYTHONUTF8": "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        start_new_session=True,
    ) as process:
        try:
            printed, errors = process.communicate(timeout=1200)  # only against a hang
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
    assert process.returncode == 0, f"{printed[-1000:]}\n{errors}"
    for part, pattern in expected.items():
        found = re.search(pattern, printed, re.MULTILINE)
        assert found, f"{program} {part} lacks its figures in:\n{printed}"
        printed = printed[found.end() :]


@pytest.fixture
def unsealed(recordings, tmp_path):
    for folder in recordings.iterdir():
        if folder.name != "sealed":
            (tmp_path / folder.name).symlink_to(folder)
    return tmp_path


@pytest.mark.parametrize("program", sorted(SIMULATED | RECORDED))
def test_each_part_prints_its_figures(program, request):
    """Without the recordings, a program still runs its parts on simulations."""
    simulated, recorded, options = SIMULATED.get(program, {}), {}, ()
    if program in RECORDED:
        with suppress(pytest.skip.Exception) if simulated else nullcontext():
            options = "--recordings", request.getfixturevalue("unsealed")
            recorded = RECORDED[program]
    others = {part: pattern for part, pattern in simulated.items() if part not in recorded}
    smoke(program, recorded | others, *options)


def test_the_cohorts_replays_are_compared_with_single_ones(fif):
    smoke("cohort", {"replays": REPLAYS}, fif.parent)


def test_two_checkouts_are_compared():
    smoke("speed.release", {"": numbers("Times its speed") + r".*\n\n1024: of 16"}, ROOT, "1024")


def parts_of(path, name):
    if name == "cohort":
        return re.findall(r'case \["(\w+)"', path.read_text("utf-8"))
    module = vars(import_module(f"benchmarks.{name}" + ".__main__" * (path.stem == "__main__")))
    for each in module.values():
        if isinstance(each, type) and Study in each.__bases__:
            return each.parts()
    return module.get("PARTS") or module.get("STUDIES") or [""]


def test_every_part_of_every_benchmark_has_a_smoke_run():
    folder, existing = ROOT / "benchmarks", set()
    for path in folder.rglob("*.py"):
        name = ".".join(path.relative_to(folder).with_suffix("").parts).removesuffix(".__main__")
        is_program = path.stem == "__main__" or '"__main__"' in path.read_text("utf-8")
        if is_program and name not in EXEMPT:
            existing |= {f"{name} {part}".strip() for part in parts_of(path, name)}
    covered = {"cohort replays", "speed.release"} | {
        f"{program} {part}".strip()
        for runs in (SIMULATED, RECORDED)
        for program, parts in runs.items()
        for part in parts
    }
    validation = (ROOT / "tests" / "benchmarks" / "test_validation.py").read_text("utf-8")
    covered |= {f"validation {name}" for name in re.findall(r'study\("(\w+)"\)', validation)}
    assert {"mapping fists", "speed kernel", "cohort groups", "display"} <= existing
    missing = sorted(existing - covered - EXEMPT)
    assert not missing, f"Give these a run in SIMULATED or RECORDED: {missing}"
