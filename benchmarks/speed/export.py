"""The memory and the CPU time of exporting a long recording."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.sizes import sized
from sinks.session_folder.xdf_writer import XdfWriter

_SFREQ, _N_CHANNELS, _CHUNK = 1000, 64, 200


def export() -> None:
    short_s, costs = sized(300, 6), {}
    with tempfile.TemporaryDirectory() as name:
        for length_s in (short_s, 10 * short_s):
            (folder := Path(name, str(length_s))).mkdir()
            _record(recording := folder / "a.xdf", length_s)
            _cost("replay", recording, "--duration", 5, "--headless", "--out", folder / "session")
            for to in ("bids", "edf", "bdf"):
                told = "--to", to, "--out", folder / to
                costs[to, length_s] = _cost("export", folder / "session", *told)
                shutil.rmtree(folder / to)
    from benchmarks.common import table  # late, since a child's peak starts at its parent's

    rows = []
    for to in ("bids", "edf", "bdf"):
        (short_cpu_s, short_mb), (cpu_s, mb) = costs[to, short_s], costs[to, 10 * short_s]
        rows.append(
            (to, f"{mb:.0f}", f"{short_mb:.0f}", f"{cpu_s:.1f}", f"{cpu_s / short_cpu_s:.1f}")
        )
    table(
        (f"{short_s / 6:g} minutes", "Memory, MB", "Of a tenth", "CPU, s", "Times the CPU time"),
        rows,
    )


def _record(path: Path, length_s: int) -> None:
    """Write noise and a trigger each second, in chunks as a live session does."""
    labels = [*(f"ECoG{n}" for n in range(1, _N_CHANNELS + 1)), "Trigger"]
    listed = "".join(f"<channel><label>{x}</label><unit>uV</unit></channel>" for x in labels)
    writer, rng = XdfWriter(path), np.random.default_rng(0)
    stream = writer.add_stream(
        f"<info><name>amp</name><type>ECoG</type><channel_count>{len(labels)}</channel_count>"
        f"<nominal_srate>{_SFREQ}</nominal_srate><channel_format>float32</channel_format>"
        f"<desc><channels>{listed}</channels></desc></info>"
    )
    for start in range(0, length_s * _SFREQ, _CHUNK):
        numbers = np.arange(start, start + _CHUNK)
        data = 30 * rng.standard_normal((_CHUNK, len(labels)), np.float32)
        data[:, -1] = numbers % _SFREQ // 10 == 50
        writer.write(stream, data, 1000 + numbers / _SFREQ)
        writer.flush()
    writer.close()


def _cost(*arguments: object) -> tuple[float, float]:
    """Give a command's CPU time, and its largest memory in MB."""
    command = [sys.executable, "-m", "mispectrum", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6
