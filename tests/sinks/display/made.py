"""Snapshots built directly, so that what must be drawn is known."""

import numpy as np

HOSTILE = '<img src=x onerror="alert(1)"><b>&amp;\x07'
NAMES = [f"E{number}" for number in range(32)]
# A sunflower over the upper half of a head.
_polar, _turn = 1.6 * np.sqrt(np.arange(32) / 31), 2.4 * np.arange(32)
POSITIONS_M = 0.09 * np.column_stack(
    [np.sin(_polar) * np.cos(_turn), np.sin(_polar) * np.sin(_turn), np.cos(_polar)]
) + [0, 0, 0.04]
LEFT = int(np.linalg.norm(POSITIONS_M - [-0.06, 0, 0.11], axis=1).argmin())
RIGHT = int(np.linalg.norm(POSITIONS_M - [0.06, 0, 0.11], axis=1).argmin())
PEAKS = {7: LEFT, 3: RIGHT, 5: 0, 9: 29, 11: 28}


def blob(channel):
    weights = np.exp(-((np.linalg.norm(POSITIONS_M - POSITIONS_M[channel], axis=1) / 0.04) ** 2))
    return weights / np.linalg.norm(weights)


def snapshot(
    time_s=30.0, targets=("move",), mi=None, confirmed=(7,), evidence=6.0, state="live", names=NAMES
):
    mi = mi or {7: 0.1, 3: 0.05, 5: 0.02, 9: 0.01, 11: 0.005}
    x = np.linspace(-0.1, 0.6, 30)
    average = {"x": x.tolist(), "mean": np.sin(9 * x).tolist(), "sem": [0.2] * 30}
    trace = np.sin(3 * (time_s - np.arange(768, 0, -1) / 64)).tolist()
    return {
        "format": 1,
        "time_s": time_s,
        "channels": list(names),
        "components": [_component(id_, names) for id_ in mi],
        "rankings": {target: _ranking(mi, confirmed, evidence, names) for target in targets},
        "health": {
            "state": state,
            "lag_s": 0.1,
            "gaps": 0,
            "lost_samples": 0,
            "masked_s": 0.0,
            "dropped_events": 0,
            "late_markers": 0,
            "bad_channels": [],
            "warnings": [],
        },
        "decoder": None,
        "excluded": [],
        "actions": [],
        "detail": {
            "feature": "waveform, 1-40 Hz",
            "expected": None,
            "sfreq": 250.0,
            "sensors": {
                "types": ["eeg"] * 32,
                "units": ["V"] * 32,
                "scale": [1e-5] * 32,
                "positions_m": POSITIONS_M.tolist(),
                "layout": [None] * 32,
            },
            "averages": {target: [{"id": id_, **average} for id_ in mi] for target in targets},
            "related": {},
            "traces": {
                "sfreq": 64.0,
                "components": [{"id": id_, "values": trace} for id_ in mi],
                "references": {},
                "events": {target: [time_s - 6, time_s - 2] for target in targets},
            },
            "head": None,
            "source_maps": [],
            "network": None,
        },
    }


def located(made, goodness=0.97, stability=0.95, coupled_to=None):
    """Give component 7 a location with its source map, and the snapshot a network."""
    position_m = np.array([-0.04, 0.008, 0.088])
    made["components"][0]["location"] = {
        "position_m": position_m.tolist(),
        "goodness": goodness,
        "poor": goodness < 0.85,
        "stability": stability,
        "coupled_to": coupled_to,
    }
    steps_m = 0.008 * (np.indices((5, 5, 5)).reshape(3, -1).T - 2)
    values = np.exp(-((np.linalg.norm(steps_m, axis=1) / 0.016) ** 2))
    link = {"band": "alpha", "value": 0.4, "threshold": 0.2}
    made["detail"] |= {
        "head": {"centre_m": [0.0, 0.0, 0.04], "radius_m": 0.09},
        "source_maps": [
            {"id": 7, "points_m": (position_m + steps_m).tolist(), "values": values.tolist()}
        ],
        "network": {
            "clusters": [[7], [3, 11], [5], [9]],
            "links": [
                {"source": 7, "sink": 3, "measure": "pdc", **link},
                {"source": 7, "sink": 9, "measure": "mi", **link},
                {"source": 7, "sink": 404, "measure": "mi", **link},
            ],
        },
    }
    return made


def confirmation(id_, peak="E1", at_s=21.0, fate="present", ended_at_s=None, successor=None):
    return {
        "id": id_,
        "peak_channel": peak,
        "confirmed_at_s": at_s,
        "fate": fate,
        "ended_at_s": ended_at_s,
        "successor": successor,
    }


def site(channel, effect=-3.0, **changes):
    """A confirmed and expected change in beta power, unless it is told otherwise."""
    made = {
        "channel": channel,
        "confirmed": True,
        "confirmed_at_s": 12.0,
        "log10_evidence": 5.0,
        "effect": effect,
        "effect_unit": "dB",
        "band_hz": [14.0, 30.0],
        "window_s": None,
        "expected": True,
        "artifact": None,
    } | changes
    kind = "doubtful" if made["artifact"] else "unexpected" if made["expected"] is False else None
    return {"status": kind or "responds" if made["confirmed"] else "open"} | made


def with_sites(*given, place=None, foci=(), confirmed=(), **options):
    """Give a snapshot in which every target has these sites, and the other channels are open."""
    made, named = snapshot(confirmed=confirmed, **options), {s["channel"]: s for s in given}
    silent = {"confirmed": False, "confirmed_at_s": None, "log10_evidence": 0.0}
    made["detail"]["expected"] = "a fall at 14-30 Hz"
    for ranking in made["rankings"].values():
        ranking["sites"] = [named.get(n) or site(n, -0.1, **silent) for n in made["channels"]]
        ranking["place"], ranking["foci"] = place, list(foci)
    return made


def _component(id_, names):
    return {
        "id": id_,
        "kind": "ica",
        "topography": blob(PEAKS[id_]).tolist(),
        "peak_channel": names[PEAKS[id_]],
        "artifact": None,
        "location": None,
        "target": None,
        "reactivity": None,
    }


def _ranking(mi, confirmed, evidence, names):
    weights = blob(PEAKS[confirmed[0]]) if confirmed else None
    return {
        "n_events": 12,
        "total_events": 14,
        "answers": None,
        "hidden": [],
        "n_open": 0,
        "complete": False,
        "silence": None,
        "continuous": False,
        "log10_threshold": 3.0,
        "selected": confirmed[0] if confirmed else None,
        "pinned": False,
        "carried": None,
        "settled": True,
        "held_from_s": None,
        "subspace_rank": None,
        "sources": [],
        "entries": [
            {
                "id": id_,
                "mi": mi[id_],
                "band_hz": None,
                "mi_threshold": 0.04,
                "p": 0.001,
                "p_corrected": 0.01 if mi[id_] > 0.04 else 0.6,
                "significant": mi[id_] > 0.04,
                "log10_evidence": evidence if id_ == 7 else 0.0,
                "confirmed": id_ in confirmed,
                "confirmed_at_s": 21.0 if id_ in confirmed else None,
                "expected": None,
            }
            for id_ in sorted(mi, key=mi.get, reverse=True)
        ],
        "sites": [],
        "place": names[PEAKS[confirmed[0]]] if confirmed else None,
        "foci": [],
        "record": [confirmation(id_, names[PEAKS[id_]]) for id_ in confirmed],
        "contrast": None,
        "map": (weights / weights.max()).tolist() if confirmed else None,
    }
