"""Prints the figures of docs/results/performance.md. Run it while the machine does nothing else."""

import argparse
import os
import subprocess
import sys
from importlib import import_module

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from benchmarks.sizes import is_quick, parse
from streamer.acquisition.lsl_loopback import stay_local

PARTS = {
    "kernel": "ranking",
    "scaling": "ranking",
    "throughput": "engine",
    "growth": "engine",
    "endurance": "engine",
    "ica": "ica",
    "remix": "ica",
    "export": "export",
    "startup": "live",
    "watchdog": "live",
    "latency": "live",
    "load": "live",
    "cues": "theatre",
    "raw": "theatre",
    "contacts": "theatre",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; default: all")
    parts = parse(parser).parts or list(PARTS)
    stay_local()
    if len(parts) == 1 or is_quick():
        for part in parts:
            getattr(import_module(f"benchmarks.speed.{PARTS[part]}"), part)()
        return
    for part in parts:  # each in a new process, so that none inherits another's memory
        print(f"\n## {part}", flush=True)
        subprocess.run([sys.executable, "-m", "benchmarks.speed", part], check=True)


if __name__ == "__main__":
    main()
