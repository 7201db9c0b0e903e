"""The panel for one target's sites: their map, its key, and the leading ones."""

from itertools import zip_longest

from PySide6.QtCore import Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QHBoxLayout

from processors.snapshot import Snapshot
from sinks.display.widgets import Panel, Picture, Text
from sinks.drawing import site_words
from sinks.drawing.palette import Tone
from sinks.drawing.site_map import SiteMaps
from sinks.drawing.svg import printable

_LISTED = 4


class SitesPanel(Panel):
    """A click on a site's mark, or on its line, emits its channel.

    While it `is_short`, the map has the room of the list.
    """

    site_clicked = Signal(object)

    def __init__(self, maps: SiteMaps) -> None:
        super().__init__("Sites")
        self._maps, self.is_short = maps, False
        self._shown: Snapshot | None = None
        self._listed: list[str] = []
        self.map, self.key = Picture(), Picture()
        self.lines = [Text(size=1.1, bold=True) for _ in range(_LISTED)]
        # Muted, since only the leading band has to have shown anything.
        self.bands = [Text(size=0.85, tone="muted") for _ in range(_LISTED)]
        self.more = Text(size=0.9, tone="muted")
        row = QHBoxLayout()
        row.addWidget(self.map, 79)
        row.addWidget(self.key, 21)
        self.column.addLayout(row, 1)
        for line, bands in zip(self.lines, self.bands, strict=True):
            self.column.addWidget(line)
            self.column.addWidget(bands)
        self.column.addWidget(self.more)

    def draw(self, snapshot: Snapshot, target: str) -> None:
        self._shown, maps = snapshot, self._maps
        way = site_words.difference(snapshot["rankings"][target])
        self.heading.say(f"Sites: {way}" if way else f"Sites of {target}")
        self.map.draw(maps.draw(snapshot, target))
        self.key.draw(maps.key(snapshot, target))
        listed = site_words.leading(snapshot, target)
        self._listed = [each.site["channel"] for each in listed]
        said = [_line(each) for each in listed[:_LISTED]] or [("No site is confirmed", "muted")]
        for line, words in zip_longest(self.lines, said):
            line.say(*(words or ("", None)))
            line.setHidden(self.is_short)
        several = "bands" in snapshot["rankings"][target]["sites"][0]
        for line, finding in zip_longest(self.bands, listed[:_LISTED]):
            line.setVisible(several and not self.is_short)
            line.say(f"    {site_words.other_bands(finding.site)}" if finding else "")
        self.more.say(site_words.more(listed[_LISTED:]) if listed[_LISTED:] else "")
        self.more.setHidden(self.is_short)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        under, channel = self.childAt(event.position().toPoint()), None
        if under is self.map and self._shown and self.map.svg:
            point = self.map.in_figure(self.map.mapFromParent(event.position()))
            channel = self._maps.channel_at(self._shown, point.x(), point.y())
        for line, bands, listed in zip(self.lines, self.bands, self._listed, strict=False):
            channel = listed if under in (line, bands) else channel
        if channel is not None:
            self.site_clicked.emit(channel)


def _line(finding: site_words.Finding) -> tuple[str, Tone]:
    # The remark comes early, since a line that is too long loses its end.
    remark = finding.remark or "focus" * finding.is_focus
    parts = (
        printable(site_words.name(finding.site), 24),
        remark,
        site_words.timed_effect(finding.site),
    )
    return "  ".join(filter(None, parts)), site_words.TONES[finding.standing]
