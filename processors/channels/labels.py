"""Channel names, types and units, from the many ways in which sources spell them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np

from processors.channels.spelling import STANDARD, name_key, same_channels, standard_name
from processors.streams import (
    BRAIN_TYPES,
    CHANNEL_TYPES,
    IMPLANTED_TYPES,
    Array,
    Channel,
    StreamInfo,
)

_DERIVATION = re.compile(r"(?:eeg[\s_:-]*)?([a-z0-9]+)\s*[-_:]\s*([a-z0-9]+)(?:-\d)?")

_TYPE_WORDS = {
    "eeg": "electroencephalography",
    "ecog": "ieeg electrocorticography",
    "seeg": "depth lfp stereoeeg",
    "mag": "megmag magnetometer meggradaxial",  # axial gradiometers deliver tesla, as in MNE
    "grad": "meggrad meggradplanar gradiometer",
    "eog": "heog veog electrooculography",
    "ecg": "ekg electrocardiography",
    "emg": "electromyography",
    "accel": "acc accelerometer accelerometers acceleration",
    "mic": "microphone",
    "stim": "trig trg trigger triggers status marker markers event events stimulus",
    "counter": "count time timestamp sysclock index",
}
_TYPES = {name: name for name in CHANNEL_TYPES} | {
    word: name for name, words in _TYPE_WORDS.items() for word in words.split()
}
_SAYS_NOTHING = {"", "na", "none", "unknown", "data", "signal", "raw", "exg"}

_END = r"(?![a-z])"
_SURE_LABELS = {
    "eog": rf"(?<![a-z])[hvlr]?eog[hvlrabud]?{_END}|^(?:eeg )?[lr]oc(?:-\w+)?$",
    "ecg": rf"(?<![a-z])e[ck]g[lr]?{_END}",
    "emg": rf"(?<![a-z])[slr]?emg[lr]?{_END}|^emg",
    "stim": r"^(?:sti|stim|stimulus|trg|trig|triggers?|status|markers?|events?|uppt)"
    r"[ _-]?(?:channel|code|id)?[ _-]?\d*$"
    rf"|^ttl(?:in|out)?{_END}|^trig(?:ger)?[ _-]?(?:in|out|line|bit|[a-d]){_END}",
    "counter": r"counter|time[ _-]?stamp|^(?:time|index|samples?|cnt)$"
    r"|^(?:sample|packet|package|frame)[ _-]?(?:index|count|num|number|id|no)",
    "mic": r"microphone|^mic\+?$",
    "misc": r"photo[ _-]?(?:diode|cell|sensor|det)|oximet|(?:heart|pulse)[ _-]?rate"
    rf"|(?<![a-z])(?:diode|audio|sound|s[pa]o2|osat|pleth|(?:et)?co2|ainp){_END}"
    r"|^(?:photo|light|pol pulse|puls|beat|hr|pr|sync)\+?$|^(?:mkr|mark)\d?\+?$"
    r"|^\$a[12]$|^dc0\d$",
}
# A hospital amplifier's DC inputs. A depth electrode may be called DC too.
_DC_INPUT = r"^dc[ _-]?(?:in(?:put)?)?[ _-]?\d*$"
# These give way to an intracranial type: ACC1 may be a contact in the anterior cingulate.
_LIKELY_LABELS = {
    "accel": rf"^accel|^acc(?:[ _-]?[xyz])?{_END}|^[xyz][ _-]?(?:acc|dir)",
    "misc": rf"(?<![a-z])(?:aux|misc|resp|gsr|eda|ppg|spo2|sao2|ergo?|temp){_END}"
    r"|^(?:gyro|battery|validation|interpolated|impedance|photic|pleth|respiration|temperature"
    r"|force|glove|analog|digital|not used|other|unnamed|snore|airflow|thorax|abdomen)"
    rf"|{_DC_INPUT}|^(?:adc|din)[ _-]\d+$",
}
_INTRACRANIAL_LABELS = {"ecog": r"^ecog", "seeg": r"^(?:seeg|lfp)", "dbs": r"^dbs"}

_PREFIXES = {"": 0, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15}
_PREFIX_WORDS = {"milli": "m", "micro": "u", "mu": "u", "mc": "u", "μ": "u"} | {
    "nano": "n",
    "pico": "p",
    "femto": "f",
}
_BASE_UNITS = {"eeg": "V", "ecog": "V", "seeg": "V", "dbs": "V", "mag": "T", "grad": "T/m"} | {
    "eog": "V",
    "ecg": "V",
    "emg": "V",
}
_SI_FACTORS = {
    prefix + base: 10.0**power * per_m
    for prefix, power in _PREFIXES.items()
    for base, per_m in {"V": 1, "T": 1, "T/m": 1, "T/cm": 100, "T/mm": 1000}.items()
}
_UNITS = {unit.casefold(): unit for unit in (*_SI_FACTORS, "g", "mg", "m/s^2", "N", "s", "ms")}
# Units that leave open what was measured, and any spelling of volt or tesla, however garbled.
_MAY_BE_BRAIN = re.compile(
    r"|na|nan|none|null|unknown|unspecified|undefined|unitless|units?|raw|au|arb.*|ad[cu]?|.*counts?"
    r"|lsb|bits?|digit.*|.*int|float|norm.*|z|zscore|.*volt.*|.*tesla.*|.*в|.{0,5}v(?:rms|pp|c?m)?"
    r"|.?t(?:[cm]?m)?|[umμ]|micro.*|e"
)
# Wide enough for unfiltered recordings, narrow enough to catch a factor of a thousand or so.
_PLAUSIBLE_SI = {"V": (1e-7, 5e-3), "T": (2e-15, 1e-9), "T/m": (5e-14, 1e-8)}


class Label(str):
    """A name as it was read from a source, which remembers the source's own spelling.

    Whether FP1 is the scalp's Fp1 shows only once sidecars, settings and all labels are known.
    So does whether Temp1 is a thermometer; `is_open` says that the source called it just EEG.
    """

    written: str
    is_open: bool


def make_channel(
    label: str, type: str = "", unit: str = "", position_m: Iterable[float] | None = None
) -> Channel:
    """Make a channel from a source's own words. With no type and no telling label it is EEG."""
    written = label.strip().rstrip(". ")
    kind = _channel_type(written, type, unit)
    name = Label(written if kind in IMPLANTED_TYPES else STANDARD.get(written.casefold(), written))
    name.written = label.written if isinstance(label, Label) else written
    name.is_open = _channel_type("", type, unit) == "eeg"
    return Channel(name, kind, unit_name(unit, kind), _position(position_m))


def unique_names(channels: Iterable[Channel]) -> tuple[Channel, ...]:
    """Name unnamed channels Ch1, Ch2, ... by place, and repeats of X as X-2, X-3, ..."""
    channels = tuple(channels)
    given = {channel.name for channel in channels}
    named: dict[str, Channel] = {}
    for number, channel in enumerate(channels, start=1):
        name = stem = channel.name or f"Ch{number}"
        repeat = 1
        while name in named or (name != channel.name and name in given):
            repeat += 1
            name = f"{stem}-{repeat}"
        named[name] = replace(channel, name=name)
    return tuple(named.values())


def counterparts(channels: Sequence[Channel], names: Sequence[str]) -> dict[int, int]:
    """Give the index in `names` of each channel that is among them, however it is spelt there."""
    implanted = {at for at, channel in enumerate(channels) if channel.type in IMPLANTED_TYPES}
    return same_channels([channel.name for channel in channels], names, implanted)


def scalp_derivations(names: Sequence[str]) -> list[bool]:
    """Tell which names are bipolar scalp channels, such as Fp1-F7.

    Channels that all end in one electrode, as C3-Cz and C4-Cz do, share a reference and are not.
    """
    pairs = (_DERIVATION.fullmatch(standard_name(name).casefold()) for name in names)
    seconds = [pair[2] if pair and {*pair.groups()} <= STANDARD.keys() else None for pair in pairs]
    is_bipolar = len(set(seconds) - {None}) > 1
    return [is_bipolar and second is not None for second in seconds]


def matching(info: StreamInfo, pattern: str) -> list[int]:
    """Give the channel of exactly this name, or else all that fit it as a glob, in any case."""
    names = info.ch_names
    if pattern in names:
        return [names.index(pattern)]
    wanted = pattern.strip().casefold()
    found = [i for i, name in enumerate(names) if fnmatchcase(name.casefold(), wanted)]
    for key in (name_key, lambda name: standard_name(name).casefold()):
        found = found or [i for i, name in enumerate(names) if key(name) == key(pattern)]
    return found


def setting(key: str, name: str, value: str) -> str:
    """The option that sets `input.<key>` for one channel, as it must be typed into a shell."""
    text = f"input.{key}.{name}={value}"
    return f"--set {text}" if re.fullmatch(r"[\w.=-]+", text) else f'--set "{text}"'


def declares_type(type: str) -> bool:
    """Tell whether a type says what was measured, which "" and "data" do not."""
    return _letters(type) not in _SAYS_NOTHING


def unit_name(unit: str, type: str = "eeg") -> str:
    """The short form of a unit, or "". A power of ten counts from the SI unit of `type`."""
    text = unicodedata.normalize("NFKC", unit.replace("Â", "")).casefold().replace(" ", "")
    if power := re.fullmatch(r"(?:1e|10\^)?(-?\d{1,2})", text):
        prefix = next((p for p, exponent in _PREFIXES.items() if exponent == int(power[1])), None)
        return prefix + _BASE_UNITS[type] if prefix is not None and type in _BASE_UNITS else ""
    text = re.sub(r"volts?", "v", re.sub(r"teslas?", "t", text.replace("-", "")))
    text = re.sub(f"^({'|'.join(_PREFIX_WORDS)})", lambda word: _PREFIX_WORDS[word[1]], text)
    return _UNITS.get(text.replace("m/s2", "m/s^2"), "")


def amplitude_warning(channels: Sequence[Channel], data: Array) -> str | None:
    """Say so if the brain channels of `data`, (n_samples, n_channels), cannot be in their unit."""
    spreads: dict[tuple[str, str], list[float]] = {}
    for channel, column in zip(channels, data.T, strict=True):
        if channel.type in BRAIN_TYPES and channel.unit in _SI_FACTORS:
            values = column[np.isfinite(column)].astype(float)
            spread = 1.4826 * np.median(np.abs(values - np.median(values))) if len(values) else 0
            if spread > 0:  # a flat channel says nothing about the unit
                spreads.setdefault((channel.type, channel.unit), []).append(float(spread))
    for (kind, unit), found in spreads.items():
        low, high = _PLAUSIBLE_SI[_BASE_UNITS[kind]]
        typical = float(np.median(found))
        if not low <= typical * _SI_FACTORS[unit] <= high:
            return (
                f"The {kind} channels vary by about {typical:.2g} {unit}, which is implausible: "
                "the declared unit is probably wrong. The values are used as they are."
            )
    return None


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold())


def _channel_type(name: str, type: str, unit: str) -> str:
    word = _letters(type)
    if word == "meg" or (not declares_type(type) and "T" in unit_name(unit)):
        return "grad" if "/" in unit else "mag"
    # A type may be a phrase, such as "OpenBCI_EEG" or "EEG markers"; its last known word decides.
    known = [_TYPES[w] for w in (*re.findall("[a-z]+", type.casefold()), word) if w in _TYPES]
    declared = known[-1] if known else "misc" if declares_type(type) else "eeg"
    if re.search("quality|impedance|power|fft", word):  # about a signal, but not one
        declared = "misc"
    labels: list[tuple[str, str]] = []
    if declared == "eeg":  # what most formats call every channel
        labels = [*_SURE_LABELS.items(), *_LIKELY_LABELS.items(), *_INTRACRANIAL_LABELS.items()]
    elif declared == "misc":
        labels = [*_SURE_LABELS.items(), *_LIKELY_LABELS.items()]
    elif declared in IMPLANTED_TYPES:
        labels = [*_SURE_LABELS.items(), *[("misc", _DC_INPUT)] * (declared == "ecog")]
    elif declared in ("emg", "accel"):
        labels = [pair for pair in _SURE_LABELS.items() if pair[0] != "misc"]
    text = " ".join(name.casefold().split())
    texts = (text, re.sub(r"^(?:pol|eeg) |-ref$", "", text))  # as hospital exports decorate them
    told = (kind for kind, form in labels if any(re.search(form, text) for text in texts))
    kind = next(told, declared)
    return "misc" if kind in BRAIN_TYPES and _is_other_quantity(unit) else kind


def _is_other_quantity(unit: str) -> bool:
    letters = re.sub(r"\d", "", _letters(unicodedata.normalize("NFKC", unit)))
    return "%" in unit or "°" in unit or not _MAY_BE_BRAIN.fullmatch(letters)


def _position(position_m: Iterable[float] | None) -> tuple[float, float, float] | None:
    if position_m is None:
        return None
    x, y, z = (float(value) for value in position_m)
    # Sources write zeros or NaN where they have no position.
    return (x, y, z) if 0 < math.hypot(x, y, z) < math.inf else None
