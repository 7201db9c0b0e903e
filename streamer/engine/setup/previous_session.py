"""Reads what a previous session hands on: components, targets, selections and the decoder."""

import tomllib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from processors.channels.labels import counterparts
from processors.decoding.band_power_model import PowerModel
from processors.decoding.saved_calibration import Calibration
from processors.decoding.ssvep_model import FlickerModel
from processors.errors import InputError, choices
from processors.localisation.sensor_weighting import to_si
from processors.snapshot import Loop
from processors.streams import Array, Channel
from processors.unmixing.component_matching import Components
from sinks.session_folder.decoder_files import read_calibration
from sinks.session_folder.reader import read_summary
from sinks.session_folder.writer import CONFIG
from streamer.engine.notices import Notices
from streamer.engine.setup.plan import Plan
from streamer.settings import DecoderSettings

_LEAST_SHARED = 0.75


@dataclass(frozen=True)
class Carried:
    """A component that steered a control signal. `filter` is None if it lacks channels here."""

    id: int
    pinned: bool
    filter: Array | None
    topography: Array
    mean: float
    spread: float
    band_hz: list[float] | None

    def filter_without(self, bad: Array) -> Array | None:
        """Give the filter, unless it needs a channel that is `bad`."""
        return None if self.filter is None or self.filter[bad].any() else self.filter


class PreviousSession:
    """The session in `folder`.

    Attributes
    ----------
    events : dict
        The labels of its event targets.
    steering : list of str
        Those of them that had a selected component.
    """

    def __init__(self, folder: Path) -> None:
        self._folder, self._summary = folder, read_summary(folder)
        self._calibration = read_calibration(folder)
        named: dict[str, list[str]] = {}
        with suppress(OSError, ValueError, KeyError, TypeError):
            named = dict(tomllib.loads((folder / CONFIG).read_text("utf-8"))["targets"]["events"])
        rankings = self._summary["rankings"]
        self.events = {
            name: tuple(named.get(name, [name]))
            for name, ranking in rankings.items()
            if not ranking["continuous"] and not ranking["contrast"]
        }
        self.steering = [name for name in self.events if rankings[name]["selected"] is not None]

    @property
    def classes(self) -> tuple[str, ...]:
        return self._calibration.classes if self._calibration else ()

    @property
    def loops(self) -> dict[str, Loop]:
        return self._summary.get("loop", {})

    @property
    def flicker_hz(self) -> dict[str, float]:
        """By class, if it decoded flickers."""
        if not ((held := self._calibration) and isinstance(held.model, FlickerModel)):
            return {}
        listed = zip(held.classes, held.model.flicker_hz.tolist(), strict=True)
        return {name: hz for name, hz in listed if hz}

    def selections(self, plan: Plan, notices: Notices) -> dict[str, Carried]:
        """Give the components that steered, by target."""
        summary, found = self._summary, {}
        detail, components = summary["detail"], {each["id"]: each for each in summary["components"]}
        chosen = {n: r for n, r in summary["rankings"].items() if r["selected"] in components}
        if chosen and detail["feature"] != plan.feature_name:
            notices.warn(
                f"The earlier session ranked {detail['feature']}, so its selected components do "
                "not steer this one. To carry them over, give the same --config and --band."
            )
            return {}
        same, sensors = _same(plan, summary["channels"]), detail["sensors"]
        factors = to_si(plan.channels)[:, None] / to_si(
            [Channel("", unit=u) for u in sensors["units"]]
        )
        for name, ranking in chosen.items():
            component = components[ranking["selected"] or 0]
            filter_ = (same * factors) @ (np.array(component["filter"]) / sensors["scale"])
            mean, spread = detail["control"].get(name, plan.ranked.usual_control)
            whole = filter_ if same.any(axis=0).all() else None
            id_, entries = component["id"], ranking["entries"]
            band_hz = next((each["band_hz"] for each in entries if each["id"] == id_), None)
            found[name] = Carried(
                id=id_,
                pinned=ranking["pinned"],
                filter=whole,
                topography=same @ np.array(component["topography"]),
                mean=mean,
                spread=spread,
                band_hz=band_hz,
            )
        return found

    def calibration(self, plan: Plan, classes: tuple[str, ...]) -> Calibration | None:
        """Give its decoder, on this session's channels."""
        if (held := self._calibration) is None:
            return None
        where = f"The decoder in {self._folder}"
        if set(held.classes) != set(classes):
            raise InputError(
                f"{where} knows the classes {choices(held.classes)}. Give --decode with these, or "
                "leave it out."
            )
        if self.flicker_hz != {name: hz for name, hz in plan.flicker_hz.items() if name in classes}:
            then = ",".join(f"{name}={hz:g}" for name, hz in self.flicker_hz.items())
            raise InputError(
                f"{where} reads other flickers. Give --flicker {then}, or calibrate anew."
                if then
                else f"{where} reads no flicker. Leave out --flicker or --start-from."
            )
        if isinstance(held.model, FlickerModel):  # whose band follows the sample rate
            fits = held.model.tones_hz.max() <= plan.band_hz[1]
        else:
            is_power = isinstance(held.model, PowerModel)
            fits = (is_power, held.band_hz) == (plan.ranks_power, plan.band_hz)
        if not fits:
            raise InputError(
                f"{where} reads {self._summary['detail']['feature']}, and this session has "
                f"{plan.feature_name}. Give --config {self._folder / CONFIG}, or the same band."
            )
        if not plan.ranks_power and held.window_s != plan.event_window_s:
            start_s, end_s = held.window_s
            raise InputError(f"{where} reads another window. Give --window {start_s:g} {end_s:g}.")
        same = _same(plan, list(held.channels))
        if same.any(axis=0).mean() < _LEAST_SHARED:
            missing = np.array(held.channels)[~same.any(axis=0)].tolist()
            raise InputError(
                f"{where} needs channels that are missing here: {choices(missing)}. Calibrate "
                "with these channels, or name them with --montage."
            )
        names = tuple(channel.name for channel in plan.channels)
        summariser = held.model.summariser(plan.row_sfreq)
        return held.reordered(classes).moved(names, to_si(plan.channels), same, summariser)


def decoded_classes(settings: DecoderSettings, previous: PreviousSession | None) -> tuple[str, ...]:
    stored = previous.classes if previous else ()
    if not settings.learn and not stored:
        raise InputError(
            "decoder.learn=false needs a decoder to use. Give --start-from with a session that ran "
            "with --decode and had trials of every class, or let this one learn."
        )
    classes = settings.classes or stored
    if len(classes) == 1 or len(set(classes)) < len(classes) or "" in classes:
        raise InputError(
            f"--decode needs two or more different classes, and got {choices(classes)}. Write, "
            "say, left,right or move,rest."
        )
    return classes


def _same(plan: Plan, names: list[str]) -> Array:
    """Mark (n_now, n_then) which channels are one."""
    same = np.zeros((len(plan.channels), len(names)), bool)
    for now, then in counterparts(plan.channels, names).items():
        same[now, then] = True
    return same


def previous_components(
    folder: Path, plan: Plan, target_names: Sequence[str], notices: Notices
) -> Components:
    """Read the components of the session in `folder`, matching channels by name."""
    summary = read_summary(folder)
    kind = plan.method.removesuffix("s")
    present = [each for each in summary["components"] if "held_from_s" not in each]
    blind = [component for component in present if component["kind"] == kind]
    if not blind:
        raise InputError(
            f"The session in {folder} holds no {kind!r} components. Start from one that ran for "
            "longer, and with the same decomposition.method."
        )
    found = counterparts(plan.channels, summary["channels"])
    here, there = list(found), list(found.values())
    missing = [name for index, name in enumerate(summary["channels"]) if index not in there]
    if len(there) < 0.75 * len(summary["channels"]):
        raise InputError(
            f"The session in {folder} used channels that are missing here: {choices(missing)}. "
            "Start from a session with the same channels, or name these with --montage."
        )
    if missing:
        notices.warn(f"The earlier decomposition is used without {choices(missing)}.")
    chosen = dict(enumerate(blind[: plan.n_blind]))
    for component in present if plan.n_slots > plan.n_blind else ():
        if component["target"] in target_names:
            chosen[plan.n_blind + target_names.index(component["target"])] = component
    scale = np.array(summary["detail"]["sensors"]["scale"])[there]
    start = Components.empty(plan.n_slots, len(plan.channels))
    for slot, component in chosen.items():
        start.ids[slot] = component["id"]
        start.patterns[slot, here] = np.array(component["topography"])[there] * scale
        # A filter that lacks channels is left empty, and made anew from its topography.
        if not missing:
            start.filters[slot, here] = np.array(component["filter"])[there] / scale
    return start
