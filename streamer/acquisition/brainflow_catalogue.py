"""BrainFlow's boards: their names, how each is reached, and what its rows hold."""

import re
from collections.abc import Mapping
from types import ModuleType
from typing import Any

from processors.channels.labels import make_channel
from processors.errors import InputError, choices, from_extra
from processors.streams import Channel
from streamer.acquisition.brainflow_drivers import Driver

PLAYBACK, STREAMING = "playback-file", "streaming"
_SPELLINGS = {"playback": PLAYBACK, "daisy": "cyton-daisy"}
_SERIAL_PORT = re.compile(r"com\d+|[/\\].*", re.IGNORECASE)
_BLUETOOTH = re.compile(r"[0-9a-f]{2}([:-][0-9a-f]{2}){5}|[0-9a-f-]{36}", re.IGNORECASE)
_NETWORK = re.compile(r"(\d+(?:\.\d+){3})(?::(\d+))?")
# An OpenBCI WiFi shield connects back to this computer, at a port that its driver must be told.
_WIFI_SHIELD, _WIFI_PORT = re.compile(r"(cyton|ganglion).*-wifi"), 6789
# BrainFlow gives these names to any board with loose leads, wherever the user has put them.
_USUAL_WIRING = "Fp1,Fp2,C3,C4,P7,P8,O1,O2"
# A row that is listed under several of these has the first one's meaning.
_ROWS = {
    "eeg": ("Ch", "eeg"),
    "emg": ("EMG", "emg"),
    "eog": ("EOG", "eog"),
    "ecg": ("ECG", "ecg"),
    "accel": ("Accel", "accel"),
    "gyro": ("Gyro", "misc"),
    "analog": ("Analog", "misc"),
    "other": ("Other", "misc"),
    "eda": ("EDA", "misc"),
    "ppg": ("PPG", "misc"),
}


def load_brainflow() -> ModuleType:
    return from_extra("brainflow.board_shim", "boards", "Reading a board")


def board_ids() -> dict[str, int]:
    """Give BrainFlow's number of each board, by a name such as "muse-2"."""
    return {
        each.name.replace("_BOARD", "").replace("_", "-").lower(): each.value
        for each in load_brainflow().BoardIds
        if each.name != "NO_BOARD"
    }


def board_name(text: str) -> str:
    """Give the name as `board_ids` spells it."""
    name = re.sub(r"[\s_]+", "-", text.strip().lower()).removesuffix("-board")
    if (name := _SPELLINGS.get(name, name)) not in (known := board_ids()):
        raise InputError(f"There is no board {text!r}. Choose from {choices(known, name, 12)}.")
    return name


def input_parameters(name: str, port: str, options: Mapping[str, Any]) -> Any:
    """Tell by its form what `port` is. `options` are further fields of BrainFlowInputParams."""
    parameters = load_brainflow().BrainFlowInputParams()
    for key, value in (_address(name, port.strip()) | dict(options)).items():
        if key not in (fields := vars(parameters)):
            raise InputError(
                f"input.board_options: BrainFlow has no {key!r}. Choose from {choices(fields)}."
            )
        if key == "master_board":
            value = board_ids()[board_name(str(value))]
        try:
            setattr(parameters, key, type(fields[key])(value))
        except (TypeError, ValueError):
            raise InputError(
                f"input.board_options.{key} cannot be {value!r}. Give a whole number."
            ) from None
    if _WIFI_SHIELD.fullmatch(name):
        parameters.ip_port = parameters.ip_port or _WIFI_PORT
    if name in (PLAYBACK, STREAMING) and "master_board" not in options:
        raise InputError(
            f"The board {name!r} passes on another board's samples. Name that one with "
            "--set input.board_options.master_board=NAME."
        )
    return parameters


def channels_by_row(
    layout: Mapping[str, Any], driver: Driver, with_markers: bool
) -> dict[int, Channel]:
    """Take BrainFlow's description of a board. Only a playback has anything in its marker row."""
    given = layout.get("eeg_names", "")
    names = given.split(",") if given and not given.startswith(_USUAL_WIRING) else []
    channels: dict[int, Channel] = {}
    for key, (stem, kind) in _ROWS.items():
        unit = driver.unit if kind in ("eeg", "emg", "eog", "ecg") else ""
        rows = [row for row in layout.get(f"{key}_channels", ()) if row not in channels]
        for at, row in enumerate(rows):
            is_named = key == "eeg" and at < len(names)
            channels[row] = make_channel(names[at] if is_named else f"{stem}{at + 1}", kind, unit)
    if driver.has_trigger:
        channels[layout["other_channels"][0]] = Channel("Trigger", "stim")
    if with_markers:
        channels[layout["marker_channel"]] = Channel("Marker", "stim")
    return channels | {layout["package_num_channel"]: Channel("Counter", "counter")}


def _address(name: str, port: str) -> dict[str, Any]:
    if not port:
        return {}
    if name == PLAYBACK:
        return {"file": port}
    if found := _NETWORK.fullmatch(port):
        return {"ip_address": found[1], "ip_port": found[2] or 0}
    if _BLUETOOTH.fullmatch(port):
        return {"mac_address": port}
    return {"serial_port" if _SERIAL_PORT.fullmatch(port) else "serial_number": port}
