"""Every setting, with its default and its limits. `configs/evoked.toml` explains each one."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

REST = "rest"  # the class of doing nothing


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _rising(pair: tuple[float, ...]) -> tuple[float, ...]:
    if pair and (len(pair) != 2 or pair[0] >= pair[1]):
        raise ValueError("give two numbers, the lower one first")
    return pair


def _folded(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


Names = Annotated[tuple[str, ...], BeforeValidator(_as_list)]
Frequency = Annotated[float, Field(gt=0)]
Band = Annotated[tuple[Frequency, ...], AfterValidator(_rising)]
Word = BeforeValidator(_folded)


class _Section(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )


class InputSettings(_Section):
    stream: str = ""
    joined: Names = ()
    board: str = ""
    port: str = ""
    board_options: dict[str, Any] = {}
    markers: Names = ()
    channels: Names = ()
    bad_channels: Names = ()
    names: dict[str, Annotated[str, Field(min_length=1)]] = {}
    types: dict[str, Annotated[str, Word]] = {}
    implant: bool = False
    unit: str = ""
    invert: bool | None = None
    montage: str = ""
    layout: tuple[Names, ...] = ()
    events_file: str = ""
    events_column: str = ""
    reader: dict[str, Any] = {}
    sfreq: float = Field(default=0.0, ge=0)
    trigger_mask: int = Field(default=0xFFFF, gt=0, lt=2**32)
    trigger_idle: int | None = None
    triggers: dict[str, Annotated[Literal["codes", "pulses", "rising", "falling"], Word]] = {}
    thresholds: dict[str, float] = {}
    pulse_gap_s: float = Field(default=0.025, ge=0, le=60)
    marker_offset_s: float = Field(default=0.0, ge=-10, le=10)
    rebase_clocks: bool = False
    wait_s: float = Field(default=20.0, ge=1)


class TargetSettings(_Section):
    events: dict[str, Annotated[Names, Field(min_length=1)]] = {}
    references: Names = ()
    onsets: Names = ()
    contrasts: tuple[tuple[str, str], ...] = ()
    flicker_hz: dict[str, Annotated[float, Field(ge=2)]] | None = None
    window_s: Annotated[tuple[float, float], AfterValidator(_rising)] = (0.0, 0.6)
    use_durations: bool = False
    block_s: float = Field(default=3.0, ge=1, le=60)
    timed_by: str = "auto"

    @property
    def named_channels(self) -> tuple[str, ...]:
        """The channels that are followed, and so are no brain channels."""
        timing = () if self.timed_by in ("", "auto") else (self.timed_by,)
        return *self.references, *self.onsets, *timing


class FilterSettings(_Section):
    highpass_hz: float = Field(default=1.0, ge=0.01)
    lowpass_hz: Frequency = 40.0
    band_hz: Band = ()
    smooth_s: float = Field(default=0.25, ge=0.02, le=5)
    mains_hz: Annotated[tuple[Annotated[float, Field(ge=10)], ...], BeforeValidator(_as_list)] = (
        50.0,
        60.0,
    )
    reference: Annotated[Literal["average", "none", "bipolar", "shaft"], Word] = "average"
    projectors: bool = True


class DecompositionSettings(_Section):
    method: Annotated[Literal["ica", "svd", "channels"], Word] = "ica"
    max_components: int = Field(default=64, ge=1, le=1024)
    memory_s: float = Field(default=180.0, ge=10, le=3600)
    refit_s: float = Field(default=2.0, ge=0.25, le=600)
    factors: int = Field(default=0, ge=0, le=1024)
    guided: bool = False
    start_from: str = ""
    frozen: bool = False


class RankingSettings(_Section):
    window_s: float = Field(default=60.0, ge=5, le=3600)
    update_s: float = Field(default=1.0, ge=0.25, le=1)
    bins: int = Field(default=3, ge=2, le=32)
    steps: int = Field(default=16, ge=1, le=128)
    bias_correction: Annotated[Literal["surrogate", "none"], Word] = "surrogate"
    surrogates: int = Field(default=1000, ge=19, le=100_000)
    scheme: Annotated[Literal["jitter", "uniform"], Word] = "jitter"
    correction: Annotated[Literal["max", "bonferroni"], Word] = "max"
    alpha: float = Field(default=0.05, gt=0, le=0.5)


class SiteSettings(_Section):
    enabled: bool = True
    bands_hz: tuple[Annotated[Band, Field(min_length=2)], ...] = Field(default=(), max_length=8)
    bank_hz: tuple[Annotated[Band, Field(min_length=2)], ...] = Field(default=(), max_length=16)
    slow_hz: Band = ()
    expect: Annotated[Literal["any", "rise", "fall"], Word] = "any"
    expect_hz: Band = ()
    silent_below_db: float = Field(default=2.0, gt=0, le=20)


class ArtifactSettings(_Section):
    label: bool = True
    remove_blinks: bool = False


class SourceSettings(_Section):
    locate: bool = True
    forward: str = ""
    map: Annotated[Literal["correlation", "minimum-norm"], Word] = "correlation"
    coupling: bool = True


class StimulusSettings(_Section):
    bridge_s: Annotated[
        tuple[Annotated[float, Field(ge=-0.02, le=0.05)], ...], AfterValidator(_rising)
    ] = ()
    sulcus: bool = False


class CueSettings(_Section):
    labels: Names = ()
    pictures: dict[str, str] = {}
    hold_s: float = Field(default=0.0, ge=0, le=600)
    rest_s: Annotated[tuple[Annotated[float, Field(ge=0, le=600)], ...], Field(max_length=2)] = ()
    repeats: int = Field(default=0, ge=0)
    screen: int = Field(default=0, ge=0)
    manual: bool = False
    feedback: bool = False


class DecoderSettings(_Section):
    classes: Names = ()
    learn: bool = True
    smooth_s: float = Field(default=1.0, ge=0.1, le=10)


class TriggerRule(_Section):
    phase_deg: float | None = Field(default=None, ge=-360, le=360)
    envelope_above: float | None = Field(default=None, ge=0, lt=1)
    envelope_below: float | None = Field(default=None, gt=0, lt=1)
    probability_above: float | None = Field(default=None, gt=0, lt=1)
    refractory_s: float = Field(default=1.0, ge=0.05)

    @model_validator(mode="after")
    def _can_fire(self) -> Self:
        levels = self.envelope_above, self.envelope_below, self.probability_above
        if self.phase_deg is None and not any(levels):
            raise ValueError("give phase_deg, envelope_above, envelope_below or probability_above")
        if (self.envelope_above or 0) >= (self.envelope_below or 1):
            raise ValueError("envelope_above must be lower than envelope_below")
        return self


def _by_target(value: Any) -> Any:
    """Let ``control.triggers.hand.phase_deg`` set one key, though a name may hold dots too."""
    if not isinstance(value, dict):
        return value
    rules = {name: rule for name, rule in value.items() if isinstance(rule, dict | TriggerRule)}
    for path, given in value.items():
        name, _, key = str(path).rpartition(".")
        if path not in rules:
            rules |= {name: {**dict(rules.get(name, {})), key: given}} if name else {path: given}
    return rules


class ControlSettings(_Section):
    output: Annotated[Literal["power", "envelope", "phase"], Word] = "power"
    delay_s: float = Field(default=0.0, ge=-0.5, le=2)
    band_hz: Band = ()
    triggers: Annotated[dict[str, TriggerRule], BeforeValidator(_by_target)] = {}


class ChartSettings(_Section):
    picture: str = ""
    pixels: str = ""
    stimulation: str = ""
    anatomy: Names = ()
    space: str = ""


class Settings(_Section):
    """All settings of a session. `load_settings` builds them from a preset or a file."""

    seed: int = Field(default=0, ge=0, lt=2**63)
    duration_s: float = Field(default=0.0, ge=0)
    stop_when_confirmed: bool = False
    input: InputSettings = InputSettings()
    targets: TargetSettings = TargetSettings()
    filter: FilterSettings = FilterSettings()
    decomposition: DecompositionSettings = DecompositionSettings()
    ranking: RankingSettings = RankingSettings()
    sites: SiteSettings = SiteSettings()
    artifacts: ArtifactSettings = ArtifactSettings()
    sources: SourceSettings = SourceSettings()
    stimulus: StimulusSettings = StimulusSettings()
    decoder: DecoderSettings = DecoderSettings()
    control: ControlSettings = ControlSettings()
    cues: CueSettings = CueSettings()
    chart: ChartSettings = ChartSettings()

    @property
    def named_files(self) -> dict[str, str]:
        """The files that the analysis reads besides the signal, by their setting."""
        named = {
            "input.montage": self.input.montage,
            "input.events_file": self.input.events_file,
            "sources.forward": self.sources.forward,
            "decomposition.start_from": self.decomposition.start_from,
        }
        return {key: name for key, name in named.items() if name}

    @property
    def named_labels(self) -> list[str]:
        """The labels that the event targets and the decoder's classes ask for."""
        return [
            *(x for group in self.targets.events.values() for x in group),
            *(self.targets.flicker_hz or ()),
            *self.decoder.classes,
        ]
