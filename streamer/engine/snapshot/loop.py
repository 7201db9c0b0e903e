"""The closed loop's part of a snapshot."""

from collections.abc import Sequence

from processors.loop.match import Angles
from processors.snapshot import Loop, Phases, TriggerRecord
from processors.streams import Channel
from streamer.engine.loop.follower import Follower


def loops(follower: Follower, channels: Sequence[Channel]) -> dict[str, Loop]:
    return {name: _loop(follower, name, channels) for name in follower.tuners}


def _loop(follower: Follower, name: str, channels: Sequence[Channel]) -> Loop:
    plan, fitted, hindsight = follower.loop, follower.tuners[name].fitted, follower.hindsights[name]
    triggers = None
    if rule := plan.rules.get(name):
        triggers = TriggerRecord(
            phase_deg=rule.phase_deg, n_fired=hindsight.n_fired, hit=_phases(hindsight.hits)
        )
    return Loop(
        component=fitted.id if fitted else None,
        channel=channels[fitted.channel].name if fitted else None,
        sign=fitted.sign if fitted else None,
        band_hz=[float(hz) for hz in fitted.analytic.band_hz] if fitted else None,
        delay_s=plan.delay_s,
        scored_s=round(hindsight.match.n_rows / plan.sfreq, 2),
        envelope_r=_rounded(hindsight.match.envelope_r, 3),
        phase_error=_phases(hindsight.match.errors),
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
