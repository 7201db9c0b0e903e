"""The text that Emotiv's programs, Mind Monitor and OpenViBE export."""

import re
from collections.abc import Sequence

from processors.channels.labels import make_channel
from processors.channels.spelling import standard_name
from processors.errors import InputError, choices
from processors.raw_streams.sample_rate import measured_rate
from processors.streams import Channel
from sim_sources.files.column_roles import TableLayout
from sim_sources.files.text_tables import Row, Table, column_key
from sim_sources.files.time_column import LOWEST_SFREQ, read_times

_EMOTIV_RATE = re.compile(r"sampling(?: rate)?\s*:\s*(?:[\w; ]*?eeg_)?([1-9]\d*)", re.I)
_EMOTIV_DERIVED = re.compile(r"(?:cq|eq|pow|pm|mc|fe)_.+|raw_?cq|marker_?(?:index|type)")
_EMOTIV_MARKERS = ("marker", "markervalueint")
_MUSE_DERIVED = re.compile(r"(?:delta|theta|alpha|beta|gamma|hsi)_.+|mellow|concentration")
_OPENVIBE_EVENTS = ("event_id", "event_date", "event_duration")


def adapt_to_export(table: Table, layout: TableLayout, head: Sequence[Row]) -> None:
    """Correct `layout` where the file is the export of a known program."""
    keys, above = layout.keys, " ".join([*table.title, *table.header])
    if "eeg_counter" in keys or (
        {"counter", "interpolated"} <= set(keys) and _EMOTIV_RATE.search(above)
    ):
        _emotiv(table, layout, above)
    elif "headbandon" in keys or "raw_tp9" in keys:
        _mind_monitor(table, layout, head)
    elif times := [at for at, t in enumerate(layout.titles) if re.match(r"time\s*:\s*\d", t, re.I)]:
        _openvibe(table, layout, times[0])
    if set(_OPENVIBE_EVENTS) <= set(keys):  # other programs have taken these over
        layout.event_at = tuple(map(keys.index, _OPENVIBE_EVENTS))
        for at in layout.event_at:
            layout.channels.pop(at, None)


def _emotiv(table: Table, layout: TableLayout, above: str) -> None:
    if declared := _EMOTIV_RATE.search(above):
        layout.sfreq = float(declared[1])
    keys = layout.keys
    if "time_stamp_ms" in keys:  # whole seconds and milliseconds, in two columns
        layout.time_at = None
    if "markerindex" in keys:
        layout.marker_index_at = keys.index("markerindex")
    derived = []
    for at in list(layout.channels):
        name = re.sub(r"^eeg\.", "", layout.titles[at], flags=re.I)
        key = column_key(name)
        if _EMOTIV_DERIVED.fullmatch(key):
            derived.append(at)
        elif key.replace("_", "") == "markerhardware":  # its 1 must not pass for the code 1
            layout.flag_at, layout.titles[at] = at, name
            del layout.channels[at]
        elif key.replace("_", "") in _EMOTIV_MARKERS:
            layout.channels[at] = Channel(name, "stim")
        else:
            is_eeg = _is_electrode(name) or f"cq_{key}" in keys
            layout.channels[at] = make_channel(name, *(("eeg", "uV") if is_eeg else ("misc", "")))
    _leave_out(table, layout, derived)


def _mind_monitor(table: Table, layout: TableLayout, head: Sequence[Row]) -> None:
    if (time_at := layout.time_at) is not None:
        layout.note_at = [*layout.keys, "elements"].index("elements")
    derived = []
    for at, key in enumerate(layout.keys):
        title = layout.titles[at]
        if key == "elements":
            del layout.channels[at]
        elif _MUSE_DERIVED.fullmatch(key):
            derived.append(at)
        elif key.startswith("raw_"):
            layout.channels[at] = make_channel(title[4:], "eeg", "uV")
        elif at in layout.channels and layout.channels[at].type == "eeg":
            layout.channels[at] = make_channel(title, "misc")
    _leave_out(table, layout, derived)
    rows = [row for row in head if layout.has_values(row)]
    rows = [row for row in rows if len(row.cells) >= layout.least_width]
    if time_at is not None and rows and ":" in rows[0].cells[time_at]:
        times_s = read_times(table, [r.cells[time_at] for r in rows], [r.line for r in rows])
        if 0 < (rate := measured_rate(times_s)) < LOWEST_SFREQ:
            raise InputError(
                f"{table.path} holds only {rate:.2g} rows a second, which is no EEG. Set Mind "
                "Monitor's recording interval to Constant, and record again."
            )


def _openvibe(table: Table, layout: TableLayout, time_at: int) -> None:
    title = layout.titles[time_at]
    declared = re.fullmatch(r"time\s*:\s*([1-9]\d*(?:\.\d+)?)\s*hz", title, re.I)
    if declared is None:
        raise InputError(
            f"{table.path} holds OpenViBE's features or spectra ({title!r}), and no "
            "signal. Connect the CSV writer to a stream of the type Signal."
        )
    layout.time_at, layout.sfreq = time_at, float(declared[1])
    layout.titles[time_at] = "time_s"
    for at, key in enumerate(layout.keys):
        if at == time_at or key == "epoch":
            del layout.channels[at]


def _is_electrode(name: str) -> bool:
    decorated = f"EEG {name}"  # only a 10-05 name loses its decoration
    return standard_name(decorated) != decorated


def _leave_out(table: Table, layout: TableLayout, columns: list[int]) -> None:
    for at in columns:
        del layout.channels[at]
    if columns:
        titles = choices((layout.titles[at] for at in columns), most=3)
        table.warnings.append(f"Columns that the headset's program derives are left out: {titles}.")
