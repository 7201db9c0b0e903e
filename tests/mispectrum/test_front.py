"""`import mispectrum` and the command, as a user meets them after installing."""

import ast
import os
import shutil
import subprocess
import sys

import pytest

import mispectrum
import processors
import streamer
from tests.support import COMMAND, ROOT, plant_traps, summary, top

RANK = """
import sys, mne, mispectrum
raw = mne.io.read_raw(sys.argv[1], verbose=False)
last = mispectrum.rank_raw(raw, mispectrum.load_settings("evoked", {"sources.locate": False}))
print(last["rankings"]["go"]["entries"][0]["confirmed"])
for name in ("mispectrum", "streamer", "processors", "sinks", "sim_sources"):
    print(sys.modules[name].__file__)
"""


def run(*command, cwd, path=(ROOT,)):
    env = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, path))}
    words = list(map(str, command))
    return subprocess.run(words, cwd=cwd, env=env, capture_output=True, text=True, timeout=180)


def test_it_gives_every_public_name_also_to_type_checkers():
    homes = {name: home for home in (streamer, processors) for name in home.__all__}
    assert [name for name in dir(mispectrum) if not name.startswith("_")] == sorted(homes)
    assert all(getattr(mispectrum, name) is getattr(home, name) for name, home in homes.items())
    assert not hasattr(mispectrum, "Engine")
    nodes = ast.walk(ast.parse((ROOT / "mispectrum" / "__init__.py").read_text()))
    typed = {a.name for node in nodes if isinstance(node, ast.ImportFrom) for a in node.names}
    assert set(homes) <= typed


@pytest.mark.parametrize(
    ("front", "theirs"),
    [
        ("mispectrum", "streamer.py"),
        ("mispectrum", "processors.py"),
        ("mispectrum", "sinks/__init__.py"),
        ("mispectrum", "sim_sources.py"),
        ("streamer", "processors.py"),
    ],
)
def test_a_file_that_hides_one_of_our_packages_is_named(front, theirs, tmp_path):
    (tmp_path / theirs).parent.mkdir(exist_ok=True)
    (tmp_path / theirs).touch()
    words = f"{tmp_path / theirs.split('/')[0]} hides mispectrum's own package"
    done = run(sys.executable, "-c", f"from {front} import Session", cwd=tmp_path)
    assert done.stderr.splitlines()[-1].startswith(f"ImportError: {words}")
    done = run(sys.executable, "-m", front, "--version", cwd=tmp_path, path=(tmp_path, ROOT))
    assert done.returncode == 2
    (line,) = done.stderr.splitlines()
    assert line.startswith(f"Error: {words}") and "Rename it" in line


def test_a_folder_of_data_hides_nothing(tmp_path):
    (tmp_path / "sinks").mkdir()
    done = run(sys.executable, "-c", "from mispectrum import InputError", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.slow
def test_a_wheel_works_outside_the_checkout_beside_the_users_files(fif, tmp_path):
    site, work = tmp_path / "site", tmp_path / "work"
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    install = ["install", "--no-deps", "--no-index", "--no-compile", "--target", site]
    wheel = next(tmp_path.glob("*.whl"))
    subprocess.run([sys.executable, "-m", "pip", *install, wheel], check=True, capture_output=True)
    work.mkdir()
    (work / "configs.py").write_text("raise SystemExit('configs.py was imported')")
    (work / "rank.py").write_text(RANK)
    done = run(sys.executable, "rank.py", fif, cwd=work, path=[site])
    assert done.returncode == 0, done.stderr
    confirmed, *files = done.stdout.splitlines()
    assert confirmed == "True"
    assert [file.startswith(str(site)) for file in files] == [True] * 5

    (plant_traps(work) / "mispectrum.py").write_text("raise SystemExit('the wrong mispectrum')")
    demo = ["demo", "ecog", "--headless", "--speed", "max", "--duration", 12]
    done = run(shutil.which("mispectrum", path=site / "bin"), *demo, cwd=work, path=[site])
    assert done.returncode == 0, done.stderr
    assert top(summary(next(work.glob("mispectrum-2*"))))["kind"] == "ica"
    assert list((site / "processors" / "mi" / "__pycache__").glob("*.nbc"))
    (work / "mispectrum.py").unlink()
    assert run(*COMMAND, "--version", cwd=work, path=[site]).stdout.startswith("mispectrum ")
