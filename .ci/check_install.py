"""Installs the product as a user would, with the newest dependencies, and runs each feature.

python .ci/check_install.py [REQUIREMENT]

The tests run with `constraints.txt`, so they cannot notice a release of a dependency that breaks
us. By default this installs a wheel of the checkout; `git+file://...` also works.
"""

import json
import os
import subprocess
import sys
import venv
from pathlib import Path
from tempfile import TemporaryDirectory

CHECKOUT = Path(__file__).resolve().parents[1]
OFFLINE = os.environ.get("OFFLINE", CHECKOUT / ".ci" / "offline")
FAST = "--headless --speed max"
SCRIPT = """
import configs.mine, mispectrum
print(configs.mine.NAME, mispectrum.__version__, mispectrum.load_settings("motor-eeg").seed)
"""
WRITE_NWB = """
import datetime, numpy, pynwb
file = pynwb.NWBFile("check", "1", datetime.datetime.now(datetime.UTC))
group = file.create_electrode_group("A", "lead", "M1", file.create_device("amplifier"))
for _ in range(3):
    file.add_electrode(group=group, location="M1")
region = file.create_electrode_table_region([0, 1, 2], "all")
data = numpy.ones((500, 3))
file.add_acquisition(pynwb.ecephys.ElectricalSeries("raw", data, region, rate=250.0))
with pynwb.NWBHDF5IO("made.nwb", "w") as io:
    io.write(file)
"""


class Installation:
    """A new environment, and a working folder outside the checkout."""

    def __init__(self, folder):
        venv.create(folder / "env", with_pip=True)
        self.work = folder / "work"
        self.work.mkdir()
        self._bin = folder / "env" / "bin"
        self._env = os.environ | {"QT_QPA_PLATFORM": "offscreen", "PYTHONPATH": ""}
        self._env |= {"XDG_CACHE_HOME": str(folder), "XDG_CONFIG_HOME": str(folder)}

    def run(self, program, *arguments):
        print(program, *(str(word).strip().split("\n")[0] for word in arguments), flush=True)
        command = [*[OFFLINE] * (program != "pip"), self._bin / program, *arguments]
        done = subprocess.run(
            command, cwd=self.work, env=self._env, capture_output=True, text=True, timeout=1200
        )
        said = done.stdout + done.stderr
        expect(done.returncode == 0 and " failed: " not in said, said)
        return done.stdout

    def command(self, line):
        return self.run("mispectrum", *line.split())

    def summary(self, folder):
        return json.loads((self.work / folder / "summary.json").read_bytes())


def expect(condition, otherwise):
    if not condition:
        sys.exit(f"The installed product does not work:\n{otherwise}")


def check_plain_install(site):
    (site.work / "configs").mkdir()
    (site.work / "configs" / "mine.py").write_text("NAME = 'mine'")
    (site.work / "script.py").write_text(SCRIPT)
    expect(site.run("python", "script.py").split()[0] == "mine", "`configs` is not the user's.")
    site.command("demo ecog --duration 40 --speed 4 --out map")
    expect(site.summary("map")["rankings"]["move"]["place"], "The demo found no place.")
    (site.work / "map" / "report.html").unlink()
    site.command("report map")
    expect("Confirmed at" in (site.work / "map" / "report.html").read_text("utf-8"), "No report.")
    site.command(f"demo bci {FAST} --duration 90 --out bci")
    site.command(f"demo ssvep {FAST} --duration 90 --out flicker")
    for folder in ("bci", "flicker"):
        expect(site.summary(folder)["decoder"]["auc"] is not None, f"No scores in {folder}.")


def check_extras(site):
    names = site.summary("map")["channels"]
    rows = [f"{name}\t-50\t{5 * (n % 8) - 30}\t{5 * (n // 8)}" for n, name in enumerate(names)]
    (site.work / "contacts.tsv").write_text("\n".join(["name\tx\ty\tz", *rows]))
    site.command("report map --montage contacts.tsv --space MNI")
    expect(site.summary("map")["anatomy"]["brain"] == "template", "The template was not drawn.")
    site.command("run --board synthetic --local --headless --duration 3 --out board")
    expect(site.summary("board")["time_s"] >= 3, "The board gave no samples.")
    for kind, pattern in {"edf": "*.edf", "bids": "*.vhdr"}.items():
        site.command(f"export map --to {kind} --out {kind}")
        expect(any((site.work / kind).rglob(pattern)), f"The export wrote no {pattern}.")
    site.command("cohort map/recording.xdf --config motor-ecog --workers 1 --out cohort")
    expect(any((site.work / "cohort").rglob("summary.json")), "The cohort replayed nothing.")
    site.run("python", "-c", WRITE_NWB)
    expect(json.loads(site.command("inspect made.nwb --json"))["sfreq"] == 250, "NWB was misread.")


def main():
    with TemporaryDirectory() as name:
        site = Installation(Path(name))
        if len(sys.argv) > 1:
            source = sys.argv[1]
        else:
            site.run("pip", "wheel", "--no-deps", "--wheel-dir", name, CHECKOUT)
            source = next(Path(name).glob("*.whl")).as_uri()
        site.run("pip", "install", "--no-compile", f"mispectrum @ {source}")
        check_plain_install(site)
        extras = "anatomy,boards,cohort,export,formats"
        site.run("pip", "install", "--no-compile", f"mispectrum[{extras}] @ {source}")
        check_extras(site)


if __name__ == "__main__":
    main()
