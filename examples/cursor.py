"""Moves a cursor with the control outlet. Start `mispectrum demo ecog --outlet` beside it."""

import math

import pylsl

WIDTH = 61

found = pylsl.resolve_byprop("name", "mispectrum-control", timeout=60)
if not found:
    raise SystemExit("No control outlet is in sight. Start a session with --outlet.")
inlet = pylsl.StreamInlet(found[0], recover=False)
try:
    while True:
        samples, _ = inlet.pull_chunk(timeout=0.05)
        value = samples[-1][0] if samples else math.nan  # the first target, in standard deviations
        if math.isnan(value):
            track = "nothing valid".center(WIDTH)
        else:
            place = min(max(round(WIDTH // 2 + 10 * value), 0), WIDTH - 1)
            track = "-" * place + "O" + "-" * (WIDTH - 1 - place)
        print(f"\r[{track}]", end="", flush=True)
except (pylsl.util.LostError, KeyboardInterrupt):
    print()
