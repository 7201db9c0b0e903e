"""The decoder's panel: its standing, its confusion matrix and its patterns."""

from itertools import zip_longest

from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout

from processors.snapshot import Snapshot
from sinks.display.widgets import CaptionedPicture, Panel, Picture, Text
from sinks.drawing import decoding
from sinks.drawing.maps import Maps
from sinks.drawing.palette import DARK

_PATTERNS = 4


class DecoderPanel(Panel):
    """It is hidden in a session without a decoder."""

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
