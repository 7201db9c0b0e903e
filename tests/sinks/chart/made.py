"""Snapshots of implants, and a picture whose contacts lie at known pixels."""

import numpy as np
from PIL import Image, ImageDraw

from tests.sinks.display.made import site, snapshot

GRID = [f"G{number}" for number in range(1, 65)]
STRIP = [f"S{number}" for number in range(1, 9)]
SILENCE = {"below_db": 2.0, "band_hz": [70.0, 170.0], "n_contacts": 64}
SILENCE |= {"n_trials": 12, "n_more": None, "unfinished": False}
HAND = {"kind": "motor", "task": "hand"}
SIZE_PX = (1200, 900)


def implant(names=GRID, kind="ecog", state="live", bad=(), **tasks):
    """Each task is a dict, by contact, of its effect or of the keys of its site."""
    made = snapshot(targets=tuple(tasks), confirmed=(), state=state)
    made |= {"channels": list(names), "components": []}
    made["health"]["bad_channels"] = list(bad)
    count = len(names)
    made["detail"] |= {"averages": {}, "evoked": {}, "feature": "power, 70-170 Hz"}
    made["detail"]["sensors"] = {
        "types": [kind] * count,
        "units": ["V"] * count,
        "scale": [1.0] * count,
        "positions_m": [None] * count,
        "layout": [None] * count,
    }
    for task, found in tasks.items():
        found = {n: v if isinstance(v, dict) else {"effect": v} for n, v in found.items()}
        silent = {"effect": 0.1, "confirmed": False, "confirmed_at_s": None}
        plain = [name for name in found if set(found[name]) == {"effect"}]
        made["rankings"][task] |= {
            "entries": [],
            "reversal": None,
            "sites": [site(n, band_hz=[70.0, 170.0], **found.get(n, silent)) for n in names],
            "place": max(plain, key=lambda name: found[name]["effect"], default=None),
        }
    return made


def with_evoked(made, target, strips, n20_uv, between=(), near=()):
    """`n20_uv` is by contact. The sides are told only with a reversal, or `near` one."""
    times_s = np.arange(-5, 61) / 1000
    noise = np.random.default_rng(0).standard_normal((len(made["channels"]), len(times_s)))

    def wave(peak_s, width_s):
        return np.exp(-(((times_s - peak_s) / width_s) ** 2))

    shape = wave(0.021, 0.003) - 0.8 * wave(0.031, 0.006)
    told = bool(between or near)
    made["detail"]["evoked"][target] = {
        "n_events": 14,
        "start_s": -0.005,
        "sfreq": 1000.0,
        "bridged_s": [-0.001, 0.006],
        "strips": strips,
        "means": {
            name: (1e-6 * (n20_uv.get(name, 0) * shape + 0.5 * row)).tolist()
            for name, row in zip(made["channels"], noise, strict=True)
            if name not in made["health"]["bad_channels"]
        },
        "latency_s": 0.021 if n20_uv else None,
        "negative": [name for name, uv in n20_uv.items() if told and uv < -5],
        "positive": [name for name, uv in n20_uv.items() if told and uv > 5],
        "near": list(near),
    }
    if between:
        made["rankings"][target]["reversal"] = {"between": list(between), "latency_s": 0.021}
    return made


def with_chart(made, photo=None, pixels=(), log=()):
    """Each entry of `log` is a pair, its words, and perhaps a dict of what it states."""
    entries = [
        {"contacts": pair.split(), "finding": words, **dict(*stated)}
        for pair, words, *stated in log
    ]
    return made | {"chart": {"picture": photo, "pixels": dict(pixels), "stimulation": entries}}


def true_pixels():
    """Rows and columns of a grid that a camera sees at a slant, and of a strip below it."""
    rows, columns = np.divmod(np.arange(64), 8)
    depth = 1.3 - 0.045 * rows + 0.01 * columns
    grid = np.column_stack(
        [400 + (80 * rows + 8 * columns - 330) / depth, 600 + (84 * columns - 300) / depth]
    )
    strip = np.linspace([830, 330], [800, 860], 8)
    return dict(zip(GRID + STRIP, np.vstack([grid, strip]).round(1).tolist(), strict=True))


def draw_picture(path, turned=False):
    """With `turned`, it is stored on its side, as by a phone that is held upright."""
    y, x = np.mgrid[: SIZE_PX[1] : 4, : SIZE_PX[0] : 4]
    folds = np.abs(np.sin(x / 70 + 2 * np.sin(y / 110)) + 0.5 * np.sin(y / 60 + x / 170)) ** 0.4
    tissue = (folds[..., None].clip(0, 1) * [95, 135, 115] + [135, 25, 30]).astype(np.uint8)
    image = Image.fromarray(tissue).resize(SIZE_PX)
    pen = ImageDraw.Draw(image)
    pen.rectangle((0, 0, 120, 90), fill="#00ff00")
    for row, column in true_pixels().values():
        pen.circle((column, row), 16, fill="#d0d4d8", outline="#555555")
    exif = Image.Exif()
    if turned:
        image, exif[0x0112] = image.transpose(Image.Transpose.ROTATE_90), 6
    image.save(path, exif=exif)
    return path
