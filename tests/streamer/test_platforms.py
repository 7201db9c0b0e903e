"""What Windows and a locked-down computer do, imitated as their sources describe it."""

import builtins
import ctypes
import json
import os
import pickle
import platform
import runpy
import signal
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import pytest

from processors.errors import InputError
from sinks.lsl_setup import load_pylsl
from sinks.session_folder.reader import read_summary
from sinks.session_folder.writer import SessionFolder
from streamer import environment
from streamer.acquisition.child_handle import AcquisitionLink
from streamer.acquisition.messages import WantedStreams
from streamer.commands.app import app
from streamer.commands.wildcards import expand_files
from tests.support import ROOT


def test_patterns_are_expanded_for_files_and_for_nothing_else(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "[old]").mkdir()
    for name in ("b.edf", "a.edf", "C.toml", "[old]/c.edf"):
        (tmp_path / name).touch()
    options = ["--channels", "C*", "--contrast", "a*", "b*", "--event=*", "--headless"]
    given = ["replay", *options, "*.edf", "[old]/?.edf", "*.bdf"]
    files = ["a.edf", "b.edf", str(Path("[old]/c.edf")), "*.bdf"]
    assert expand_files(given, app) == ["replay", *options, *files]
    assert expand_files(["view", "a*"], app) == ["view", "a*"]
    for command in ("inspect", "play", "cohort", "report"):
        assert expand_files([command, "a*"], app) == [command, "a.edf"]


def test_the_remedy_for_a_missing_runtime_is_shown(monkeypatch):
    """pylsl's own loader words the error, on what it takes for Windows."""
    loader, real_import = Path(find_spec("pylsl").origin).parent / "lib", builtins.__import__

    def refuse(*_):
        raise OSError("[WinError 126] The specified module could not be found")

    def import_(name, *rest):
        return (
            runpy.run_path(loader / "__init__.py") if name == "pylsl" else real_import(name, *rest)
        )

    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"C\+\+ Redistributable"):
        patch.setenv("PYLSL_LIB", __file__)
        patch.setattr(platform, "system", lambda: "Windows")
        patch.setattr(ctypes, "CDLL", refuse)
        patch.setattr(builtins, "__import__", import_)
        load_pylsl()


@pytest.mark.parametrize("refusals", [3, 10**6])
def test_a_reader_of_the_summary_does_not_spoil_the_last_save(tmp_path, monkeypatch, refusals):
    snapshot, real_replace = read_summary(ROOT / "tests/fixtures/format-1"), Path.replace
    left = iter(range(refusals))

    def replace(draft, path):
        if path.name == "summary.json" and path.exists() and next(left, None) is not None:
            raise PermissionError(13, "Access is denied")
        return real_replace(draft, path)

    monkeypatch.setattr(Path, "replace", replace)
    monkeypatch.setattr("sinks.session_folder.writer._SUMMARY_EVERY_S", 0)
    monkeypatch.setattr("sinks.session_folder.writer._RETRY_S", 0)
    folder = SessionFolder(tmp_path)
    for time_s in (1, 2):
        folder.publish({**snapshot, "time_s": time_s})
        assert read_summary(tmp_path)["time_s"] == 1
    folder.close()
    assert read_summary(tmp_path)["time_s"] == 2
    assert not list(tmp_path.glob("*.part"))


_WATCHED_DISPLAY = """
import json, os, stat, sys, threading
def start(thread):
    print(json.dumps(["numpy" in sys.modules, stat.S_ISFIFO(os.fstat(0).st_mode)]), flush=True)
    os._exit(0)
threading.Thread.start = start
from sinks.child_process import Parent
from sinks.display.child_main import main
main(Parent())
"""


def test_the_display_loads_numpy_before_it_reads_and_leaves_stdin_free():
    """On Windows, loading NumPy waits for a thread that reads a pipe on standard input."""
    command, opening = [sys.executable, "-c", _WATCHED_DISPLAY], pickle.dumps(("title", "."))
    done = subprocess.run(command, input=opening, capture_output=True, cwd=ROOT, timeout=120)
    assert json.loads(done.stderr.splitlines()[-1]) == [True, False]


def test_the_recorder_gets_a_console_of_its_own(monkeypatch):
    def start(_command, **options):
        raise LookupError(options["creationflags"])

    monkeypatch.setattr(subprocess, "CREATE_NO_WINDOW", 0x08000000, raising=False)
    monkeypatch.setattr(subprocess, "Popen", start)
    with pytest.raises(LookupError, match=str(0x08000000)):
        AcquisitionLink(WantedStreams())


@pytest.mark.skipif(os.name != "posix", reason="it borrows a POSIX signal")
def test_ctrl_break_is_ctrl_c(monkeypatch):
    monkeypatch.setattr(signal, "SIGBREAK", signal.SIGUSR1, raising=False)
    heard = []
    before = signal.signal(signal.SIGINT, lambda number, _: heard.append(number))
    try:
        environment.take_break_as_interrupt()
        signal.raise_signal(signal.SIGBREAK)
    finally:
        signal.signal(signal.SIGINT, before)
        signal.signal(signal.SIGUSR1, signal.SIG_DFL)
    assert heard == [signal.SIGINT]


@pytest.fixture
def read_only(tmp_path, monkeypatch):
    """Files stand where the cache folders would, which stops an administrator too."""
    (tmp_path / "__pycache__").touch()
    for variable in ("XDG_CACHE_HOME", "HOME"):
        monkeypatch.setenv(variable, str(tmp_path / "__pycache__"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", "")
    return tmp_path


@pytest.mark.skipif(os.name != "posix", reason="Windows has its cache folder elsewhere")
def test_a_kernel_compiles_with_nowhere_to_cache_it(read_only):
    path, body = read_only / "kernels.py", "\ndef twice(x):\n    return 2 * x"
    path.write_text("from numba import njit\n@njit('i8(i8)', cache=True)" + body)
    with pytest.raises(RuntimeError, match="cannot cache"):
        runpy.run_path(str(path))
    path.write_text("from processors.numba_compiling import compiled\n@compiled('i8(i8)')" + body)
    assert runpy.run_path(str(path))["twice"](4) == 8
    packages = ("processors", "sim_sources", "sinks", "streamer")
    files = [file for package in packages for file in (ROOT / package).rglob("*.py")]
    assert [file.name for file in files if b"cache=True" in file.read_bytes()] == [
        "numba_compiling.py"
    ]


@pytest.mark.skipif(os.name != "posix", reason="Windows has its cache folder elsewhere")
def test_the_command_lends_a_cache_to_other_packages_only_if_it_must(read_only, monkeypatch):
    for package, lent in [(read_only / "writable", False), (read_only, True)]:
        spec = SimpleNamespace(origin=package / "__init__.py")
        monkeypatch.setattr(environment, "find_spec", lambda _, spec=spec: spec)
        environment.lend_numba_a_cache()
        assert os.path.isdir(os.environ["NUMBA_CACHE_DIR"]) == lent  # noqa: PTH112
