"""What the settings mean for one signal: its channels, filter, rates and lengths."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from processors.features.base import Feature
from processors.features.filter_bank import FilterBank
from processors.mi.surrogate_trials import Pace
from processors.sites.slow_wave_checks import scalp_groups
from processors.streams import IMPLANTED_TYPES, Array, Channel
from processors.unmixing.average_reference import Reference
from streamer.engine.setup.closed_loop import LoopPlan

LEVELS = 4  # symbols of a continuous reference
_HIGH_GAMMA_HZ = 40.0  # its lowest edge in the literature
_SLACK_S = 15.0  # history beyond the window, for late markers and slowed updates


@dataclass(frozen=True)
class Plan:
    """The fixed facts of a session. Samples become filtered rows, and rows steps of a feature.

    Attributes
    ----------
    picks : list of int
        The columns of the signal stream that are decomposed.
    inverted : bool or None
        The amplifier records them with the opposite sign, and all stages get them turned back.
        None if the user has not said.
    eog_ecg : dict
        The type, "eog" or "ecg", of each other column that helps to label artifacts.
    decimation : int
        Samples to a row.
    delay_s : float
        How much later the feature changes than the brain.
    n_targets : int
        The most targets that the session will have.
    n_blind, n_slots : int
        The slots for blind components, which come first, and for all components.
    flicker_hz : dict
        By target, for those that flicker.
    pools : list of str
        By channel, a name for the channels whose mean is its reference; "" for none.
    field_pools : list of str
        The same for comparing channels, where no electrode is left against a single one.
    projections : ndarray, shape (n_vectors, n_channels)
        The recording's SSP vectors, which go with every reference.
    partners : list of list of int, or None
        For a bipolar reference: by channel, the contacts to take it against, the best first.
    by_shaft : bool
        Whether the user has chosen the contacts' reference, which their sites then keep to.
    labelled, sulcus : bool
        Whether artifacts are labelled, and whether the central sulcus is sought.
    features : list of Feature
        What sites watch, the ranked one first.
    muscle_band : Feature or None
        Power above all of those, which tells a muscle from a rhythm.
    loop : LoopPlan or None
        For envelope, phase and triggers, if any of them is asked for.
    """

    sfreq: float
    picks: list[int]
    channels: list[Channel]
    known_bad: list[int]
    inverted: bool | None
    eog_ecg: dict[int, str]
    decimation: int
    delay_s: float
    n_targets: int
    n_blind: int
    n_slots: int
    event_window_s: tuple[float, float]
    flicker_hz: dict[str, float]
    block_s: float
    most_symbols: int
    window_s: float
    memory_s: float
    mains_hz: tuple[float, ...]
    pools: list[str]
    field_pools: list[str]
    projections: Array
    partners: list[list[int]] | None
    by_shaft: bool
    bridge_s: tuple[float, ...]
    sulcus: bool
    labelled: bool
    method: Literal["ica", "svd", "channels"]
    seed: int
    features: list[Feature]
    muscle_band: Feature | None
    loop: LoopPlan | None
    n_sites: int
    alpha: float

    @property
    def ranked(self) -> Feature:
        """The feature that components are found in, ranked by and decoded from."""
        return self.features[0]

    @property
    def ranked_sos(self) -> Array:
        return self.ranked.sos

    @property
    def ranks_power(self) -> bool:
        return not self.ranked.is_linear

    @property
    def band_hz(self) -> tuple[float, float]:
        return self.ranked.band_hz

    @property
    def hop(self) -> int:
        """The rows in a step."""
        return self.ranked.hop

    @cached_property
    def component_features(self) -> list[Feature]:
        """The ranked feature, and a filter bank within its band: the ICA has parted no other."""
        banks = [each for each in self.features_of(None) if isinstance(each, FilterBank)]
        return [self.ranked, *(each for each in banks if each.lies_within(self.ranked))]

    def features_of(self, target: str | None) -> list[Feature]:
        """Give those that are watched for every target, and then this one's own, if it has one."""
        return [each for each in self.features if each.target in (None, target)]

    @property
    def memory(self) -> int:
        """The most steps that a value of a component's features reaches back."""
        own = (each for each in self.features if each.target)
        return max(each.memory for each in (*self.component_features, *own))

    @property
    def smooth(self) -> int:
        """The steps that the ranked feature is averaged over, if any."""
        return self.ranked.memory

    @property
    def row_sfreq(self) -> float:
        return self.sfreq / self.decimation

    @property
    def step_sfreq(self) -> float:
        return self.row_sfreq / self.hop

    def reference(self, good: Array) -> Reference:
        return Reference(self.pools, good, self.projections)

    def rows(self, seconds: float) -> int:
        return round(seconds * self.row_sfreq)

    def steps(self, seconds: float) -> int:
        return round(seconds * self.step_sfreq)

    @property
    def column_slots(self) -> list[int]:
        """The slot of each filter that is tested: all, and then each guided one's detector."""
        return [*range(self.n_slots), *range(self.n_blind, self.n_slots)]

    @property
    def n_columns(self) -> int:
        return len(self.column_slots)

    @property
    def types(self) -> list[str]:
        return [channel.type for channel in self.channels]

    @property
    def judges_contacts(self) -> bool:
        """Whether contacts are checked for muscle and leads, which pass for high gamma."""
        return self.maps_high_gamma and self.labelled and self.n_sites > 0

    @property
    def scalp_emg_band(self) -> Feature | None:
        """The `muscle_band`, unless every channel is a contact that is judged in its own way."""
        is_covered = self.judges_contacts and set(self.types) <= set(IMPLANTED_TYPES)
        return None if is_covered else self.muscle_band

    @property
    def may_answer_late(self) -> bool:
        """Whether late rises are sought. Only high gamma shows in a single trial."""
        ranked = self.ranked
        return self.maps_high_gamma and ranked.expected > 0

    @property
    def maps_high_gamma(self) -> bool:
        return self.ranks_power and self.band_hz[0] >= _HIGH_GAMMA_HZ

    @property
    def keeps_epochs(self) -> bool:
        return bool(self.bridge_s) or self.sulcus

    @property
    def log10_threshold(self) -> float:
        """The evidence that confirms. All components, sites and targets share one alpha."""
        return math.log10((self.n_slots + self.n_sites) * max(self.n_targets, 1) / self.alpha)

    @cached_property
    def leading(self) -> Feature:
        """The feature in which a response is most expected, or else the ranked one."""
        return max(self.features_of(None), key=lambda each: each.share * abs(each.expected))

    @property
    def expected(self) -> int:
        return self.leading.expected

    @property
    def event_s(self) -> float:
        start, end = self.event_window_s
        return end - start

    @property
    def pace(self) -> Pace:
        return Pace(self.step_sfreq, self.event_s, self.most_symbols)

    @property
    def window(self) -> int:
        return self.steps(self.window_s)

    @property
    def bet_history(self) -> int:
        """The steps that a bet looks back on."""
        bet = max(4 * self.pace.reach + 2 * self.pace.length, self.steps(5 * self.block_s))
        return bet + self.steps(_SLACK_S)

    @property
    def history(self) -> int:
        """The steps to keep."""
        return max(self.window + self.steps(_SLACK_S), self.bet_history)

    @property
    def capacity(self) -> int:
        return max((self.history + self.ranked.memory) * self.hop, self.rows(self.memory_s))

    @cached_property
    def expected_name(self) -> str | None:
        """Say in words which responses can take the headline."""
        if not self.expected:
            return None
        if self.flicker_hz:
            return "a rise at the flicker's frequency"
        edges_hz = [hz for each in self.features if each.expected for hz in each.band_hz]
        change = "rise" if self.expected > 0 else "fall"
        name = f"a {change} at {min(edges_hz):g}-{max(edges_hz):g} Hz"
        on_scalp = bool(scalp_groups(self.channels, np.ones(len(self.channels), bool)))
        has_slow_wave = on_scalp and any(each.is_slow_wave for each in self.features)
        return name + " or a movement's slow wave" * has_slow_wave

    @property
    def feature_name(self) -> str:
        return self.ranked.name
