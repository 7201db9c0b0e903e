"""A paragraph for a paper's methods, from a session's stored settings and its last snapshot."""

import tomllib
from collections.abc import Iterator, Sequence
from typing import Any

from processors.snapshot import Snapshot
from processors.streams import IMPLANTED_TYPES
from processors.unmixing.average_reference import LEAST_AVERAGED
from sinks.drawing import verdict_words
from sinks.drawing.map_progress import ruled_out
from sinks.drawing.verdict_words import counted
from sinks.report.html import Html, tag

Config = dict[str, Any]  # config.toml as it is stored; an earlier release's lacks later sections

_ADVICE = (
    "Check and adapt it, and add the version that ran the session. The manual's methods have the "
    "equations and the full references."
)
_NO_PARAGRAPH = "There is no paragraph, since it needs the session's whole config.toml and summary."
_LEAST_FOR_LAPLACIAN = 5  # electrodes with a position
_DECOMPOSITIONS = {
    "ica": "an online ICA (orthogonal Picard; Ablin et al. 2018) of the last {memory_s:g} s",
    "svd": "an SVD of the event-locked average",
    "channels": "taking the channels as they are",
}


def methods_section(snapshot: Snapshot, config_toml: str) -> Html:
    """Give the report's methods. A missing setting is left out: its default may be another's."""
    try:
        parts = [methods_paragraph(snapshot, tomllib.loads(config_toml)), _ADVICE]
    except (LookupError, TypeError, ValueError, AttributeError):
        parts = [_NO_PARAGRAPH]
    return tag("section", tag("h2", "Methods, for a paper"), *(tag("p", part) for part in parts))


def methods_paragraph(snapshot: Snapshot, config: Config) -> str:
    """Say what was done, and nothing of the stages that this session did not have."""
    sentences = [*_signal(snapshot, config), *_components(config)]
    if snapshot["rankings"]:
        sentences += [
            *_targets(snapshot, config),
            *_sites(snapshot, config),
            *_tests(snapshot, config),
            *_further_analyses(snapshot, config),
        ]
    return " ".join(sentences)


def _signal(snapshot: Snapshot, config: Config) -> Iterator[str]:
    detail, reference = snapshot["detail"], config["filter"]["reference"]
    yield (
        f"We analysed {snapshot['time_s']:.0f} s of "
        f"{counted(len(snapshot['channels']), 'channel')}, sampled at {detail['sfreq']:g} "
        f"Hz, with mispectrum (seed {config['seed']}), using causal filters."
    )
    types = detail["sensors"]["types"]
    if reference in ("shaft", "bipolar"):
        yield "Contacts were re-referenced to the mean of their electrode."
    elif reference == "average":
        for kind, name in (("eeg", "Referential EEG channels"), ("ecog", "ECoG contacts")):
            if types.count(kind) >= LEAST_AVERAGED:
                yield f"{name} were re-referenced to their average."


def _components(config: Config) -> Iterator[str]:
    own = config["decomposition"]
    if own["frozen"]:
        yield "Components were those of an earlier session."
    else:
        yield f"Components were obtained by {_DECOMPOSITIONS[own['method']].format(**own)}."
    if own["factors"]:
        yield f"The signal was first reduced to {own['factors']} event-related factors."
    if config["artifacts"]["remove_blinks"]:
        yield "Blinks were removed by empirical mode decomposition."
    if own["guided"]:
        yield (
            "A functionally constrained component (Balsi et al. 2005) was added for each target, "
            "and tested only on later signal."
        )


def _targets(snapshot: Snapshot, config: Config) -> Iterator[str]:
    rankings, own = snapshot["rankings"], config["targets"]
    named = [
        f"{name} ({counted(r['total_events'], 'block' if r['continuous'] else 'event')})"
        for name, r in rankings.items()
    ]
    yield f"The {'target was' if len(named) == 1 else 'targets were'} {_listed(named)}."
    if not all(ranking["continuous"] for ranking in rankings.values()):
        start_s, end_s = own["window_s"]
        end = "the event's end" if own.get("use_durations") else f"{end_s:g} s"
        yield f"The event window was {start_s:g} s to {end}."
    if any(ranking["continuous"] for ranking in rankings.values()):
        yield f"Continuous references were tested in blocks of {own['block_s']:g} s."
    if timers := {r["answers"]["channel"] for r in rankings.values() if r["answers"]}:
        yield f"Trials were timed by {_listed(sorted(timers))}, and missed cues left out."
    if flicker_hz := own.get("flicker_hz"):
        tones = [f"{hz:g} Hz" for hz in flicker_hz.values()]
        yield f"Flickering targets ({_listed(tones)}) were tested by the power at their frequency."
    ranking = config["ranking"]
    correction = "the maximum statistic" if ranking["correction"] == "max" else "Bonferroni's rule"
    yield (
        f"Components ({snapshot['detail']['feature']}) were ranked by their normalised mutual "
        f"information with each target (Ossadtchi et al. 2014; {ranking['bins']} amplitude bins, "
        f"the last {ranking['window_s']:g} s), against {ranking['surrogates']} surrogates, "
        f"corrected by {correction}."
    )
    if any("all_trials" in each for each in rankings.values()):
        yield "At the end, the same was done over all trials."
    if any(each["subspace_rank"] for each in rankings.values()):
        yield (
            "The rank of the noise-whitened average was tested on trials that were not fitted, and "
            "as many dipoles were fitted by RAP-MUSIC (Mosher and Leahy 1999) and alternating "
            "projection."
        )


def _sites(snapshot: Snapshot, config: Config) -> Iterator[str]:
    if not _has_sites(config):
        return
    own, detail = config["sites"], snapshot["detail"]
    expected = [own["expect_hz"]] if detail["expected"] and own["expect_hz"] else []
    powers = [
        _band(hz) for hz in (*expected, *own["bands_hz"]) if hz != config["filter"]["band_hz"]
    ]
    further = [f"power at {band}" for band in dict.fromkeys(powers)]
    if bank := own.get("bank_hz"):
        edges = min(low for low, _ in bank), max(high for _, high in bank)
        further.append(f"a bank of {counted(len(bank), 'band')} over {_band(edges)}")
    if own.get("slow_hz"):
        further.append(f"the slow potential at {_band(own['slow_hz'])}")
    added = f" and, where the analysis rate allowed, in {_listed(further)}" if further else ""
    yield f"Each channel was tested in the same feature{added}."
    if detail["expected"]:
        yield f"The prior favoured {detail['expected']}."
    sensors, reference = detail["sensors"], config["filter"]["reference"]
    by_channel = zip(sensors["types"], sensors["positions_m"], strict=True)
    n_placed = sum(kind == "eeg" and position is not None for kind, position in by_channel)
    if n_placed >= _LEAST_FOR_LAPLACIAN and (
        powers or bank or detail["feature"].startswith("power")
    ):
        yield "Scalp power was taken from a surface Laplacian."
    if reference == "bipolar":
        yield "For these tests, contacts were taken as bipolar pairs."
    elif reference != "shaft" and set(sensors["types"]) & set(IMPLANTED_TYPES):
        yield "Each implanted contact was the residual of a regression on non-responding contacts."


def _tests(snapshot: Snapshot, config: Config) -> Iterator[str]:
    log10_threshold = next(iter(snapshot["rankings"].values()))["log10_threshold"]
    tested = "channel or component" if _has_sites(config) else "component"
    yield (
        "Evidence was accumulated over trials by an e-process (Ramdas et al. 2023) that compares "
        f"each trial's true timing or label with the alternatives. A {tested} was confirmed once "
        f"its log10 e-value reached {log10_threshold:.2f}. By Ville's and Bonferroni's "
        "inequalities, this holds the family-wise error rate at approximately "
        f"{config['ranking']['alpha']:g} or less under optional stopping; the bound is not exact, "
        "chiefly because neighbouring trials share signal."
    )
    if size := ruled_out(snapshot):
        yield (
            f"A contact was called silent once a change of {size} was ruled out at all times "
            "between events, by Student-t confidence sequences with Holm's correction, over the "
            "trials in which the task was seen to be done."
        )
    if config["stop_when_confirmed"]:
        yield "The session was set to stop once its result was clear."
    if start_s := verdict_words.block_start_s(snapshot):
        yield f"The evidence was cleared at {start_s:.0f} s, and the error rate counts from then."


def _further_analyses(snapshot: Snapshot, config: Config) -> Iterator[str]:
    if config["artifacts"]["label"]:
        yield "Responses that rules attributed to artifacts were marked, and not counted."
    stimulus = config.get("stimulus", {})
    if bridge_s := stimulus.get("bridge_s"):
        start_ms, end_ms = (1000 * time_s for time_s in bridge_s)
        yield f"Stimulus artifacts were bridged from {start_ms:g} to {end_ms:g} ms."
    if stimulus.get("sulcus"):
        yield "The central sulcus was sought as the phase reversal of the N20."
    if decoder := snapshot["decoder"]:
        yield (
            f"A decoder of {_listed(decoder['classes'])} was scored on "
            f"{counted(decoder['n_trials'], 'trial')}, each predicted before its label was "
            "used."
        )


def _has_sites(config: Config) -> bool:
    return bool(config.get("sites", {}).get("enabled"))


def _band(hz: Sequence[float]) -> str:
    return f"{hz[0]:g}-{hz[1]:g} Hz"


def _listed(items: Sequence[str]) -> str:
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else items[0]
