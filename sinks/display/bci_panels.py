"""The panels of the decoder and of the closed loop."""

from itertools import zip_longest

from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout

from processors.snapshot import Snapshot
from sinks.display.widgets import CaptionedPicture, Panel, Picture, Text
from sinks.drawing import closed_loop, decoding
from sinks.drawing.palette import DARK
from sinks.drawing.topographies import Maps

_PATTERNS = 4
_LINES, _PLOTS = 4, 2


class DecoderPanel(Panel):
    """Shows the decoder's standing, confusion matrix and patterns, if there is a decoder."""

    def __init__(self) -> None:
        super().__init__()
        self._maps = Maps(DARK)
        self._drawn: object = None
        self.name, self.headline = Text(size=1.3, bold=True), Text(size=2.6, bold=True)
        self.detail, self.note = Text(size=1.3), Text(tone="muted")
        self.confusion = Picture()
        self.patterns = [CaptionedPicture() for _ in range(_PATTERNS)]
        lines, row = QVBoxLayout(), QHBoxLayout()
        for line in (self.name, self.headline, self.detail, self.note):
            lines.addWidget(line)
        row.addLayout(lines, 9)
        row.addWidget(self.confusion, 3)
        for pattern in self.patterns:
            row.addWidget(pattern, 2)
        self.column.addLayout(row)
        self.hide()

    def draw(self, snapshot: Snapshot) -> None:
        self.setVisible((decoder := snapshot["decoder"]) is not None)
        if decoder is None:
            return
        verdict = decoding.verdict(snapshot, decoder)
        self.name.say("Decoder: " + ", ".join(decoder["classes"]))
        self.headline.say(verdict.headline, verdict.tone)
        self.detail.say(verdict.detail)
        doubt = decoder["doubt"]
        self.note.say(doubt or decoding.evidence(decoder), "artifact" if doubt else "muted")
        self.confusion.draw(decoding.draw_confusion(decoder, DARK))
        if (patterns := decoder.get("patterns") or []) == self._drawn:
            return
        self._drawn = patterns
        named = list(zip(decoder["classes"], patterns, strict=False))[:_PATTERNS]
        drawn = [(name, self._maps.topography(snapshot, weights)) for name, weights in named]
        for pattern, shown in zip_longest(self.patterns, drawn):
            pattern.draw(*shown or ())


class LoopPanel(Panel):
    """Shows how well envelope and phase match the truth, and the phases hit, if any are sought."""

    def __init__(self) -> None:
        super().__init__()
        self.name = Text(size=1.1, bold=True)
        self.lines = [Text(size=1.1) for _ in range(_LINES)]
        self.plots = [CaptionedPicture() for _ in range(_PLOTS)]
        lines, row = QVBoxLayout(), QHBoxLayout()
        for line in (self.name, *self.lines):
            lines.addWidget(line)
        lines.addStretch()
        row.addLayout(lines, 8)
        for plot in self.plots:
            row.addWidget(plot, 1)
        self.column.addLayout(row)
        self.hide()

    def draw(self, snapshot: Snapshot) -> None:
        self.setVisible(bool(loops := snapshot.get("loop", {})))
        if not loops:
            return
        self.name.say("Envelope and phase, against the two-sided truth")
        listed = sorted(loops.items(), key=lambda item: item[1]["triggers"] is None)
        texts = [
            f"{name}: {text}"
            for name, loop in listed
            for text in (
                closed_loop.match(loop) or "no component is selected",
                closed_loop.triggers(loop),
            )
            if text
        ]
        for line, text in zip_longest(self.lines, texts[:_LINES]):
            line.say(text or "")
            line.setVisible(bool(text))
        drawn = [
            (name, closed_loop.draw_phases(fired["hit"], fired["phase_deg"], DARK))
            for name, loop in listed
            if (fired := loop["triggers"]) and fired["phase_deg"] is not None
        ]
        for plot, shown in zip_longest(self.plots, drawn[:_PLOTS]):
            plot.draw(*shown or ())
