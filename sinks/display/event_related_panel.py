"""The event-related figure of the site or component that was clicked last."""

from PySide6.QtWidgets import QHBoxLayout

from processors.event_related.packed_averages import SiteOrComponent
from processors.snapshot import Snapshot
from sinks.display.widgets import Panel, Picture, Text, scaled_font
from sinks.drawing.axes import FONT
from sinks.drawing.event_related import draw_related
from sinks.drawing.palette import DARK


class RelatedPanel(Panel):
    """Shows the averages of the clicked `subject`; until then, of the place or the leading site."""

    def __init__(self) -> None:
        super().__init__()
        self.subject: SiteOrComponent | None = None
        self.name, self.standing = Text(size=1.25, bold=True), Text(size=1.25, bold=True)
        self.figure, self.caption = Picture(), Text(size=0.95, tone="muted")
        row = QHBoxLayout()
        row.addWidget(self.name, 1)
        row.addWidget(self.standing, 2)
        self.column.addLayout(row)
        self.column.addWidget(self.figure, 1)
        self.column.addWidget(self.caption)
        self.hide()

    def draw(self, snapshot: Snapshot, target: str | None) -> None:
        """Draw the figure. Without a `target`, take that of the subject's most evidence."""
        target = self._likeliest(snapshot) if target is None else target
        if target is None or (subject := self._subject(snapshot, target)) is None:
            for line in (self.name, self.standing, self.caption):
                line.say("")
            self.figure.draw(None, "Waiting for events")
            return
        zoom = scaled_font(self, 0.95).pixelSize() / FONT
        size = max(self.figure.width() / zoom, 600), max(self.figure.height() / zoom, 120)
        drawn = draw_related(snapshot, target, subject, DARK, size)
        self.name.say(f"{drawn.title} · {target}")
        self.standing.say(drawn.standing, drawn.tone)
        self.figure.draw(drawn.svg, drawn.caption)
        self.caption.say(drawn.caption if drawn.svg else "")

    def _likeliest(self, snapshot: Snapshot) -> str | None:
        def evidence(target: str) -> float:
            sites = snapshot["rankings"][target]["sites"]
            own = (s["log10_evidence"] for s in sites if self.subject in (None, s["channel"]))
            return max(own, default=0.0)

        return max(snapshot["rankings"], key=evidence, default=None)

    def _subject(self, snapshot: Snapshot, target: str) -> SiteOrComponent | None:
        ranking = snapshot["rankings"][target]
        sites = sorted(ranking["sites"], key=lambda site: -site["log10_evidence"])
        choices: list[SiteOrComponent | None] = [self.subject, ranking["place"]]
        choices += [site["channel"] for site in sites[:1]]
        choices += [entry["id"] for entry in ranking["entries"][:1]]
        return next((choice for choice in choices if choice is not None), None)
