"""The decoder's part of a snapshot."""

from processors.snapshot import Decoding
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
