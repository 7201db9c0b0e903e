"""Refuses streams and settings that cannot work, before any sample is taken."""

import math

from processors.errors import InputError
from processors.mi.amplitude_bins import MAX_WINDOW
from processors.streams import StreamInfo
from streamer.engine.setup.plan import LEVELS, Plan
from streamer.settings import Settings

MAX_CHANNELS = 2048
MAX_SFREQ = 100_000.0
MAX_TARGETS = 32
MAX_MEMORY_BYTES = 8 * 2**30


def check_plan(plan: Plan, settings: Settings) -> None:
    for check in (_check_windows, _check_method, _check_cleaning, _check_size):
        check(plan, settings)


def check_stream(info: StreamInfo) -> None:
    if len(info.channels) > MAX_CHANNELS:
        raise InputError(
            f"{info.name!r} has {len(info.channels)} channels, and the limit is {MAX_CHANNELS}. "
            "Send or save fewer."
        )
    if not 0 < info.sfreq <= MAX_SFREQ:
        raise InputError(
            f"{info.name!r} has a sample rate of {info.sfreq:g} Hz, and it must lie between 0 and "
            f"{MAX_SFREQ:g} Hz. If the source is wrong, use --set input.sfreq=HZ."
        )


def _check_windows(plan: Plan, settings: Settings) -> None:
    window_s, targets = settings.ranking.window_s, settings.targets
    if plan.window > MAX_WINDOW:
        raise InputError(
            f"ranking.window_s is {window_s:g} s, and at this band's rate the limit is "
            f"{int(MAX_WINDOW / plan.step_sfreq)} s. Shorten it, or lower filter.lowpass_hz."
        )
    if plan.steps(plan.event_s) < 1:
        raise InputError(
            f"The event window of {plan.event_s:g} s is shorter than one step of the feature, "
            f"{1 / plan.step_sfreq:.3g} s. Widen it with --window START END."
        )
    needed_s = 4 * max(*map(abs, targets.window_s), targets.block_s * bool(targets.references))
    if needed_s > window_s:
        raise InputError(
            f"ranking.window_s is {window_s:g} s, too short for an event window of "
            f"{list(targets.window_s)} s or blocks of {targets.block_s:g} s. --window takes "
            f"seconds; if so meant, use --set ranking.window_s={math.ceil(needed_s)} or more."
        )


def _check_method(plan: Plan, settings: Settings) -> None:
    ranking, decomposition = settings.ranking, settings.decomposition
    n_tests = plan.n_slots * max(plan.n_targets, 1) if ranking.correction == "bonferroni" else 1
    if (ranking.surrogates + 1) * ranking.alpha < n_tests - 1e-9:
        raise InputError(
            f"{ranking.surrogates} surrogates can never reach alpha = {ranking.alpha:g}"
            + (f" after Bonferroni's correction for {n_tests} tests" if n_tests > 1 else "")
            + f". Use --set ranking.surrogates={math.ceil(n_tests / ranking.alpha)} or more."
        )
    if decomposition.method == "svd" and plan.ranks_power:
        raise InputError(
            "The SVD of the event-locked average cannot see band power, which averages out. "
            "Leave out the band, or use the ICA with --guided."
        )
    if decomposition.frozen and not decomposition.start_from:
        raise InputError("decomposition.frozen needs an earlier session. Give --start-from DIR.")


def _check_cleaning(plan: Plan, settings: Settings) -> None:
    if settings.decomposition.factors and (
        settings.decomposition.method != "ica" or plan.ranks_power or settings.targets.references
    ):
        raise InputError(
            "decomposition.factors reduces the waveform around events, before an ICA. Set it to 0, "
            "or leave out the band, the references and decomposition.method."
        )
    if settings.artifacts.remove_blinks and not settings.artifacts.label:
        raise InputError("artifacts.remove_blinks needs labels. Use --set artifacts.label=true.")
    if settings.artifacts.remove_blinks and (plan.ranks_power or plan.row_sfreq < 50):
        raise InputError(
            "artifacts.remove_blinks tells blinks from rhythms in a waveform that reaches 20 Hz. "
            "Leave out the band, raise filter.lowpass_hz, or switch it off."
        )


def _check_size(plan: Plan, settings: Settings) -> None:
    ranking = settings.ranking
    if plan.n_targets > MAX_TARGETS:
        raise InputError(f"There are {plan.n_targets} targets; the limit is {MAX_TARGETS}.")
    cleans = settings.artifacts.remove_blinks
    tables = (max(ranking.steps + 1, LEVELS) * ranking.bins * 2 + 32) * ranking.surrogates
    parts = {
        "ranking.surrogates, ranking.bins or ranking.steps": tables * plan.n_slots * plan.n_targets,
        "decomposition.memory_s": plan.capacity
        * len(plan.picks)
        * (4 + 4 * len(plan.features) + 4 * cleans),
        "ranking.window_s": plan.history * plan.n_slots * (ranking.bins * 2 + 8),
    }
    if sum(parts.values()) > MAX_MEMORY_BYTES:
        raise InputError(
            f"These settings need {sum(parts.values()) / 2**30:.0f} GB of memory, and the limit is "
            f"{MAX_MEMORY_BYTES // 2**30} GB. Lower {max(parts, key=lambda name: parts[name])}."
        )
