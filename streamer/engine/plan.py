"""What the settings mean for one signal: filters, rates and lengths. Refuses what cannot work."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from processors.errors import InputError
from processors.filters import design_filter, group_delay_s
from processors.mi.history import MAX_WINDOW
from processors.mi.trials import Pace
from processors.streams import Array, Channel, StreamInfo
from streamer.engine.channels import brain_picks, pick
from streamer.settings import Settings

MAX_CHANNELS = 2048
MAX_SFREQ = 100_000.0
MAX_TARGETS = 32
MAX_MEMORY_BYTES = 8 * 2**30
FEW_LABELS = 6  # up to this many labels become targets unasked
LEVELS = 4  # symbols of a continuous reference
_POWER_SFREQ = 25.0
_SLACK_S = 15.0  # history beyond the window, for late markers and slowed updates


@dataclass(frozen=True)
class Plan:
    """Samples become rows (filtered and decimated), and rows become steps of the feature.

    Attributes
    ----------
    picks : list of int
        The columns of the signal stream that are decomposed.
    witnesses : dict
        The type, "eog" or "ecg", of each other column that helps to label artifacts.
    decimation : int
        Samples to a row.
    hop, smooth : int
        Rows to a step, and steps that power is averaged over; `smooth` is 0 for the waveform.
    delay_s : float
        How much later the feature changes than the brain.
    n_targets : int
        The most targets that the session will have.
    """

    settings: Settings
    sfreq: float
    picks: list[int]
    channels: list[Channel]
    known_bad: list[int]
    witnesses: dict[int, str]
    band_hz: tuple[float, float]
    sos: Array
    decimation: int
    hop: int
    smooth: int
    delay_s: float
    n_targets: int

    @property
    def row_sfreq(self) -> float:
        return self.sfreq / self.decimation

    @property
    def step_sfreq(self) -> float:
        return self.row_sfreq / self.hop

    def steps(self, seconds: float) -> int:
        return round(seconds * self.step_sfreq)

    @property
    def types(self) -> list[str]:
        return [channel.type for channel in self.channels]

    @property
    def n_blind(self) -> int:
        decomposition = self.settings.decomposition
        if decomposition.method == "channels":
            return len(self.picks)
        most = decomposition.max_components
        return min(len(self.picks), most, decomposition.factors or most)

    @property
    def n_places(self) -> int:
        return self.n_blind + self.n_targets * self.settings.decomposition.guided

    @property
    def event_s(self) -> float:
        start, end = self.settings.targets.window_s
        return end - start

    @property
    def pace(self) -> Pace:
        return Pace(self.step_sfreq, self.event_s, self.settings.ranking.steps)

    @property
    def window(self) -> int:
        return self.steps(self.settings.ranking.window_s)

    @property
    def history(self) -> int:
        """The steps to keep: the window, or what a bet looks back on."""
        bet = max(
            4 * self.pace.reach + self.pace.length, self.steps(5 * self.settings.targets.block_s)
        )
        return max(self.window, bet) + self.steps(_SLACK_S)

    @property
    def n_rows(self) -> int:
        memory = round(self.settings.decomposition.memory_s * self.row_sfreq)
        return max((self.history + self.smooth) * self.hop, memory)

    @property
    def feature_name(self) -> str:
        return (
            f"{'power' if self.smooth else 'waveform'}, {self.band_hz[0]:g}-{self.band_hz[1]:g} Hz"
        )


def make_plan(streams: Sequence[StreamInfo], settings: Settings, n_targets: int) -> Plan:
    for info in streams:
        check_stream(info)
    info, filters = streams[0], settings.filter
    picks = brain_picks(streams, settings)
    low_hz, high_hz = filters.band_hz or (filters.highpass_hz, filters.lowpass_hz)
    if high_hz >= info.sfreq / 2:
        remedy = "--band LOW HIGH" if filters.band_hz else "--set filter.lowpass_hz=HZ"
        raise InputError(
            f"The band {low_hz:g}-{high_hz:g} Hz does not lie below the Nyquist frequency of "
            f"{info.name!r}, {info.sfreq / 2:g} Hz. Choose a lower one with {remedy}."
        )
    if low_hz >= high_hz:
        raise InputError(f"filter.highpass_hz must be below filter.lowpass_hz ({high_hz:g} Hz).")
    orders = (4, 4) if filters.band_hz else (2, 4)
    sos = design_filter(info.sfreq, low_hz, high_hz, filters.mains_hz, orders)
    decimation = max(1, int(info.sfreq / (2.6 * high_hz)))
    row_sfreq = info.sfreq / decimation
    delay_s, hop, smooth = group_delay_s(sos, info.sfreq, low_hz, high_hz), 1, 0
    if filters.band_hz:
        hop = max(1, round(row_sfreq * min(1 / _POWER_SFREQ, filters.smooth_s)))
        smooth = max(1, round(filters.smooth_s * row_sfreq / hop))
        delay_s += (smooth * hop - 1) / 2 / row_sfreq
    bad = pick(info, settings.input.bad_channels, "input.bad_channels")
    plan = Plan(
        settings=settings,
        sfreq=info.sfreq,
        picks=picks,
        channels=[info.channels[index] for index in picks],
        known_bad=[picks.index(index) for index in bad if index in picks],
        witnesses={
            index: channel.type
            for index, channel in enumerate(info.channels)
            if channel.type in ("eog", "ecg") and index not in (*picks, *bad)
        },
        band_hz=(low_hz, high_hz),
        sos=sos,
        decimation=decimation,
        hop=hop,
        smooth=smooth,
        delay_s=delay_s,
        n_targets=n_targets,
    )
    _check_windows(plan)
    _check_method(plan)
    _check_cleaning(plan)
    _check_size(plan)
    return plan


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


def _check_windows(plan: Plan) -> None:
    window_s, targets = plan.settings.ranking.window_s, plan.settings.targets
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


def _check_method(plan: Plan) -> None:
    ranking, decomposition = plan.settings.ranking, plan.settings.decomposition
    n_tests = plan.n_places * max(plan.n_targets, 1) if ranking.correction == "bonferroni" else 1
    if (ranking.surrogates + 1) * ranking.alpha < n_tests - 1e-9:
        raise InputError(
            f"{ranking.surrogates} surrogates can never reach alpha = {ranking.alpha:g}"
            + (f" after Bonferroni's correction for {n_tests} tests" if n_tests > 1 else "")
            + f". Use --set ranking.surrogates={math.ceil(n_tests / ranking.alpha)} or more."
        )
    if decomposition.method == "svd" and plan.smooth:
        raise InputError(
            "The SVD of the event-locked average cannot see band power, which averages out. "
            "Leave out the band, or use the ICA with --guided."
        )
    if decomposition.frozen and not decomposition.start_from:
        raise InputError("decomposition.frozen needs an earlier session. Give --start-from DIR.")


def _check_cleaning(plan: Plan) -> None:
    settings = plan.settings
    if settings.decomposition.factors and (
        settings.decomposition.method != "ica" or plan.smooth or settings.targets.references
    ):
        raise InputError(
            "decomposition.factors reduces the waveform around events, before an ICA. Set it to 0, "
            "or leave out the band, the references and decomposition.method."
        )
    if settings.artifacts.remove_blinks and not settings.artifacts.label:
        raise InputError("artifacts.remove_blinks needs labels. Use --set artifacts.label=true.")
    if settings.artifacts.remove_blinks and (plan.smooth or plan.row_sfreq < 50):
        raise InputError(
            "artifacts.remove_blinks tells blinks from rhythms in a waveform that reaches 20 Hz. "
            "Leave out the band, raise filter.lowpass_hz, or switch it off."
        )


def _check_size(plan: Plan) -> None:
    ranking = plan.settings.ranking
    if plan.n_targets > MAX_TARGETS:
        raise InputError(f"There are {plan.n_targets} targets; the limit is {MAX_TARGETS}.")
    cleans = plan.settings.artifacts.remove_blinks
    tables = (max(ranking.steps + 1, LEVELS) * ranking.bins * 2 + 32) * ranking.surrogates
    parts = {
        "ranking.surrogates, ranking.bins or ranking.steps": tables
        * plan.n_places
        * plan.n_targets,
        "decomposition.memory_s": plan.n_rows * len(plan.picks) * (8 + 4 * cleans),
        "ranking.window_s": plan.history * plan.n_places * (ranking.bins * 2 + 8),
    }
    if sum(parts.values()) > MAX_MEMORY_BYTES:
        raise InputError(
            f"These settings need {sum(parts.values()) / 2**30:.0f} GB of memory, and the limit is "
            f"{MAX_MEMORY_BYTES // 2**30} GB. Lower {max(parts, key=lambda name: parts[name])}."
        )
