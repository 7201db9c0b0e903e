"""The decoder's standing in words, and its confusion matrix."""

from processors.snapshot import Decoding, Snapshot
from sinks.drawing import verdict_words
from sinks.drawing.palette import Palette
from sinks.drawing.svg import Svg, printable

_CELL, _NAMES, _TOP = 46.0, 84.0, 44.0


def verdict(snapshot: Snapshot, decoder: Decoding) -> verdict_words.Verdict:
    ended, origin = snapshot["health"]["state"] == "ended", ""
    if decoder["carried"]:
        origin = "carried over" + " and fixed" * (not decoder["learning"])
    if not decoder["ready"]:
        headline = "No decoder" if ended else "Waiting for a trial of each class"
        return verdict_words.Verdict(
            headline, verdict_words.counted(decoder["n_trials"], "trial"), "muted"
        )
    detail = " · ".join(filter(None, (scores(decoder), origin)))
    if decoder["passed"] and decoder["doubt"]:
        return verdict_words.Verdict("Above chance, but check for artifacts", detail, "artifact")
    if decoder["passed"]:
        since = verdict_words.clock(decoder["passed_at_s"] or 0)
        return verdict_words.Verdict(f"Above chance since {since}", detail, "confirmed")
    if decoder.get("blocked"):
        return verdict_words.Verdict("Cannot be tested: mix the classes", detail, "artifact")
    if decoder["carried"]:
        return verdict_words.Verdict("Carried over, not confirmed anew", detail, "significant")
    return verdict_words.Verdict(
        "Not above chance" if ended else "Not yet above chance", detail, "text"
    )


def scores(decoder: Decoding) -> str:
    if decoder["accuracy"] is None or decoder["interval"] is None:
        return "no trial yet"
    low, high = decoder["interval"]
    parts = [
        f"{decoder['accuracy']:.0%} right ({100 * low:.0f}–{high:.0%})",
        f"chance {decoder['chance']:.0%}",
        "" if decoder["auc"] is None else f"AUC {decoder['auc']:.2f}",
        verdict_words.counted(decoder["n_trials"], "trial"),
    ]
    return " · ".join(filter(None, parts))


def evidence(decoder: Decoding) -> str:
    return f"Evidence {decoder['log10_evidence']:.1f}; {decoder['log10_threshold']:.1f} passes"


def draw_confusion(decoder: Decoding, palette: Palette) -> str:
    count = len(decoder["classes"])
    svg = Svg(_NAMES + count * _CELL + 4, _TOP + count * _CELL + 4)
    svg.text((_NAMES + count * _CELL / 2, 10), "decoded as", 13, palette.muted)
    for row, (name, counts) in enumerate(
        zip(decoder["classes"], decoder["confusion"], strict=True)
    ):
        middle = (row + 0.5) * _CELL
        svg.text((_NAMES - 8, _TOP + middle), printable(name, 9), 14, palette.text, "end")
        svg.text((_NAMES + middle, _TOP - 12), printable(name, 6), 12, palette.text)
        for column, number in enumerate(counts):
            left, top = _NAMES + column * _CELL, _TOP + row * _CELL
            colour = palette.confirmed if row == column else palette.artifact
            opacity = 0.06 + 0.5 * number / max(sum(counts), 1)
            svg.rect(left + 1, top + 1, _CELL - 2, _CELL - 2, fill=colour, fill_opacity=opacity)
            size = min(18.0, 60 / len(str(number)))
            svg.text(
                (left + _CELL / 2, top + _CELL / 2), str(number), size, palette.text, bold=True
            )
    return str(svg)
