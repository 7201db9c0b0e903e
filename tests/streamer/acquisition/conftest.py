import subprocess
import sys
import time
import uuid

import pytest

from sinks.session_folder.reader import read_history
from tests.support import COMMAND, ROOT, plant_traps

collect_ignore = ["test_faults.py"] if sys.platform == "win32" else []  # it needs POSIX signals


class Rig:
    """A sender and a session, each a process of its own.

    Commands run beside files named like our packages, which none of their children may import.
    """

    def __init__(self, folder):
        self.name, self.folder, self.processes = f"amp-{uuid.uuid4()}", folder, []

    def start(self, command, **options):
        options = {"cwd": self.folder.parent} | options
        process = subprocess.Popen(list(map(str, command)), text=True, **options)
        self.processes.append(process)
        return process

    def send(self, *arguments):
        command = [sys.executable, "-m", "tests.streamer.acquisition.sender", self.name, *arguments]
        return self.start(command, stdout=subprocess.PIPE, cwd=ROOT)

    def run(self, *arguments, window=False, **options):
        streams = ["--stream", self.name, "--markers", f"{self.name}-m", "--event", "go=7"]
        session = [
            "--out",
            self.folder,
            "--set",
            "input.wait_s=60",
            "--set",
            "ranking.surrogates=99",
        ]
        command = [*COMMAND, "run", *streams, *session, *["--headless"] * (not window), *arguments]
        return self.start(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, **options)

    def until(self, condition):
        """Wait for the session's newest snapshot to meet a condition, and give it."""
        deadline = time.monotonic() + 90
        while not ((lines := read_history(self.folder)) and condition(lines[-1])):
            assert time.monotonic() < deadline, lines[-1:] and lines[-1]["health"]
            time.sleep(0.1)
        return lines[-1]


@pytest.fixture
def rig(tmp_path):
    rig = Rig(plant_traps(tmp_path) / "session")
    yield rig
    for process in rig.processes:
        process.kill()
        process.communicate()
