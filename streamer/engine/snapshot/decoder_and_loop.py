"""The decoder's and the closed loop's parts of a snapshot."""

from collections.abc import Sequence

from processors.closed_loop.phase_accuracy import Angles
from processors.snapshot import Decoding, Loop, Phases, TriggerRecord
from processors.streams import Channel
from streamer.engine.closed_loop.stage import LoopStage
from streamer.engine.decoding.decoder import Decoder


def decoding(decoder: Decoder) -> Decoding:
    scores, passed_at_s, patterns = decoder.scores, decoder.passed_at_s, decoder.patterns
    return Decoding(
        classes=list(decoder.classes),
        n_trials=scores.n_trials,
        accuracy=scores.accuracy,
        interval=scores.interval,
        chance=scores.chance,
        auc=scores.auc,
        confusion=scores.confusion,
        log10_evidence=round(decoder.log10_evidence, 3),
        log10_threshold=round(decoder.log10_threshold, 3),
        passed=passed_at_s is not None,
        passed_at_s=passed_at_s and round(passed_at_s, 3),
        ready=decoder.calibration is not None,
        carried=decoder.is_carried,
        learning=decoder.learns,
        latest=decoder.latest,
        doubt=decoder.doubt,
        blocked=decoder.is_untestable,
        patterns=None if patterns is None else patterns.round(4).tolist(),
    )


def loops(loop_stage: LoopStage, channels: Sequence[Channel]) -> dict[str, Loop]:
    return {name: _loop(loop_stage, name, channels) for name in loop_stage.fitters}


def _loop(loop_stage: LoopStage, name: str, channels: Sequence[Channel]) -> Loop:
    plan, fitted, scoring = (
        loop_stage.loop,
        loop_stage.fitters[name].fitted,
        loop_stage.scorings[name],
    )
    triggers = None
    if rule := plan.rules.get(name):
        triggers = TriggerRecord(
            phase_deg=rule.phase_deg, n_fired=scoring.n_fired, hit=_phases(scoring.hits)
        )
    return Loop(
        component=fitted.id if fitted else None,
        channel=channels[fitted.channel].name if fitted else None,
        sign=fitted.sign if fitted else None,
        band_hz=[float(hz) for hz in fitted.analytic.band_hz] if fitted else None,
        delay_s=plan.delay_s,
        scored_s=round(scoring.match.n_rows / plan.sfreq, 2),
        envelope_r=_rounded(scoring.match.envelope_r, 3),
        phase_error=_phases(scoring.match.errors),
        triggers=triggers,
        fit=fitted.stored() if fitted else None,
    )


def _phases(angles: Angles) -> Phases:
    return Phases(
        mean_deg=_rounded(angles.mean_deg, 1),
        sd_deg=_rounded(angles.sd_deg, 1),
        counts=angles.counts.tolist(),
    )


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)
