"""What `control` means for one signal: the rows that envelope and phase are taken from."""

from collections.abc import Collection
from dataclasses import dataclass

from processors.closed_loop.analytic_signal import BandHz
from processors.closed_loop.trigger_rules import Rule
from processors.errors import InputError, choices
from processors.signal.filters import design_filter
from processors.streams import Array
from streamer.settings import Settings

# What a low-pass delays, the taps must predict. So the rows are fast, and its edge is far up.
_ROWS_A_CYCLE, _LEAST_SFREQ = 6.0, 300.0
_HIGHPASS_HZ = 1.0
_UPPER_HALF = 0.5


@dataclass(frozen=True)
class LoopPlan:
    """The closed loop's rules and rows, which are every `decimation`-th sample through `sos`.

    Attributes
    ----------
    band_hz : (float, float) or None
        The user's, in place of each component's own.
    """

    sos: Array
    decimation: int
    sfreq: float
    band_hz: BandHz | None
    delay_s: float
    rules: dict[str, Rule]

    @property
    def delays_s(self) -> tuple[float, float]:
        """The delay of the output, and of the triggers' phase, which a delay would make miss."""
        return self.delay_s, min(self.delay_s, 0.0)


def loop_plan(settings: Settings, sfreq: float, ranked_hz: BandHz) -> LoopPlan | None:
    """Plan the closed loop; None if there is no envelope, phase or trigger."""
    control = settings.control
    if control.output == "power" and not control.triggers:
        return None
    band_hz = (control.band_hz[0], control.band_hz[1]) if control.band_hz else None
    low_hz, high_hz = band_hz or ranked_hz
    if high_hz >= sfreq / 2:
        raise InputError(
            f"control.band_hz must lie below the Nyquist frequency, {sfreq / 2:g} Hz. Lower it."
        )
    if control.triggers and settings.input.joined:
        raise InputError(
            "Joined amplifiers lag by half a second, which is too late for a trigger. Give one "
            "--stream, or leave out control.triggers."
        )
    decimation = max(1, int(sfreq / max(_ROWS_A_CYCLE * high_hz, _LEAST_SFREQ)))
    lowpass_hz = sfreq / decimation / 3 if decimation > 1 else None
    highpass_hz = min(_HIGHPASS_HZ, low_hz / 4)
    sos = design_filter(sfreq, highpass_hz, lowpass_hz, settings.filter.mains_hz, (1, 3))
    rules = {}
    for name, rule in control.triggers.items():
        given = rule.model_dump()
        if rule.phase_deg is not None and rule.envelope_above is rule.envelope_below is None:
            given["envelope_above"] = _UPPER_HALF  # a faint rhythm has no phase to speak of
        rules[name] = Rule(**given)
    return LoopPlan(sos, decimation, sfreq / decimation, band_hz, control.delay_s, rules)


def check_rules(loop: LoopPlan, targets: Collection[str] | None, classes: Collection[str]) -> None:
    """Refuse a rule without its target or class. `targets` is None while labels may yet come."""
    for name, rule in loop.rules.items():
        if rule.probability_above is not None and name not in classes:
            known = f"Its classes are {choices(classes, name)}" if classes else "Give --decode"
            raise InputError(f"control.triggers: the decoder has no class {name!r}. {known}.")
        if rule.needs_component and targets is not None and name not in targets:
            raise InputError(
                f"control.triggers: there is no target {name!r}. Choose from "
                f"{choices(targets, name)}, or make it with --event NAME=LABEL."
            )
