"""The results: every panel, and which target and component they show."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QHBoxLayout, QVBoxLayout, QWidget

from processors.snapshot import Snapshot
from sinks.display.panels import Card, LocationPanel, VerdictTile
from sinks.display.plots import SpectrumPlot
from sinks.display.seating import Seating
from sinks.display.traces import TracePlot
from sinks.display.widgets import Panel, Picture, Text
from sinks.drawing import words
from sinks.drawing.evidence import EvidenceCurves
from sinks.drawing.maps import Maps
from sinks.drawing.network import LEGEND, draw_network
from sinks.drawing.palette import DARK

_CARDS, _TILES, _GAP = 3, 4, 6


class Board(QWidget):
    """Choosing only sets `target` and `focus` and emits `chosen`; the window then redraws."""

    chosen = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.target: str | None = None
        self.focus: int | None = None
        self._picked: int | None = None
        self._targets: list[str] = []
        self._seatings: dict[str, Seating] = {}
        self._maps = Maps(DARK)
        self.tiles = [VerdictTile() for _ in range(_TILES)]
        self.cards = [Card() for _ in range(_CARDS)]
        self.map, self.network, self.location = Picture(), Picture(), LocationPanel()
        self.spectrum, self.traces = SpectrumPlot(), TracePlot()
        self.map_panel, self.trace_panel = _panel("Map", self.map), _panel("Traces", self.traces)
        self.spectrum_panel = _panel("MI spectrum", self.spectrum)
        self.spectrum_panel.column.addWidget(
            Text("By rank, root scale; line: surrogate threshold", 0.8, "muted")
        )
        self._network_panel = _panel("Coupling", self.network)
        self._network_panel.column.addWidget(Text(LEGEND, 0.8, "muted"))
        self._arrange()
        for place, tile in enumerate(self.tiles):
            tile.clicked.connect(lambda place=place: self.choose_target(self._first_tile + place))
            tile.setVisible(place == 0)
        for card in self.cards:
            card.clicked.connect(lambda card=card: self.choose_component(card.id))
        self.spectrum.picked.connect(self.choose_component)
        self.tiles[0].headline.say("Waiting for the signal", "muted")

    def choose_target(self, number: int) -> None:
        if 0 <= number < len(self._targets):
            self.target, self._picked = self._targets[number], None
            self.chosen.emit()

    def step_target(self, step: int) -> None:
        if self.target is not None:
            self.choose_target((self._targets.index(self.target) + step) % len(self._targets))

    def choose_component(self, id_: int | None) -> None:
        """None goes back to following the selected component."""
        self._picked = id_
        self.chosen.emit()

    def step_component(self, step: int) -> None:
        ids = [card.id for card in self.cards if card.id is not None]
        if self.focus in ids:
            self.choose_component(ids[(ids.index(self.focus) + step) % len(ids)])

    def draw(self, snapshot: Snapshot, curves: EvidenceCurves) -> None:
        self._targets = list(snapshot["rankings"])
        if self.target not in self._targets:
            self.target, self._picked = next(iter(self._targets), None), None
        self._seatings = {t: self._seatings.get(t) or Seating(_CARDS) for t in self._targets}
        self._draw_tiles(snapshot)
        self._draw_cards(snapshot, curves)
        target = self.target
        ranking = snapshot["rankings"][target] if target is not None else None
        combined = ranking.get("map") if ranking else None
        self.map_panel.heading.say("Map" if target is None else f"Map of {target}")
        self.map.draw(
            self._maps.combined(snapshot, combined) if combined else None,
            "No map:\nno brain source\nis confirmed",
        )
        self.spectrum.draw(snapshot, target, self.focus)
        entry = (
            next((e for e in ranking["entries"] if e["id"] == self.focus), None)
            if ranking
            else None
        )
        component = words.by_id(snapshot)[entry["id"]] if entry else None
        self.location.draw(snapshot, component, entry)
        self.network.draw(draw_network(snapshot, self._maps, DARK), "Not measured")
        tone = words.standing(snapshot, entry)[1] if entry else "muted"
        traced = self.traces.draw(snapshot, target, self.focus, DARK.of(tone))
        parts = ["Traces"]
        if component:
            parts = [words.name(component)]
            parts.append(snapshot["detail"]["feature"] if traced else "no trace at this rank")
        if ranking:
            parts.append(f"below: {target}" if ranking["continuous"] else f"lines: {target}")
        self.trace_panel.heading.say(" · ".join(parts))

    @property
    def _first_tile(self) -> int:
        """With many targets, the tiles show the page that holds the chosen one."""
        return 0 if self.target is None else self._targets.index(self.target) // _TILES * _TILES

    def _draw_tiles(self, snapshot: Snapshot) -> None:
        page = self._targets[self._first_tile :][:_TILES]
        for place, tile in enumerate(self.tiles):
            tile.setVisible(place < max(len(page), 1))
            if place < len(page):
                tile.draw(snapshot, page[place], self._maps)
                tile.mark(len(self._targets) > 1 and page[place] == self.target)
        self._more.setVisible(len(page) < len(self._targets))
        self._more.say(f"{len(self._targets) - len(page)} more targets: press ↓")
        if not page:
            tile = self.tiles[0]
            tile.headline.say("Waiting for events", "muted")
            tile.name.say("")
            tile.detail.say("")
            tile.map.draw(None)

    def _draw_cards(self, snapshot: Snapshot, curves: EvidenceCurves) -> None:
        if (target := self.target) is None:
            self.focus = None
            for card in self.cards:
                card.clear()
            return
        ranking, seating = snapshot["rankings"][target], self._seatings[target]
        entries = {entry["id"]: entry for entry in ranking["entries"]}
        if self._picked not in entries:
            self._picked = None
        wanted = [ranking["selected"], words.verdict(snapshot, target).id, self._picked]
        ended = snapshot["health"]["state"] == "ended"
        seating.update(ranking["entries"], wanted, snapshot["time_s"], ended)
        choices = (self._picked, ranking["selected"], self.focus, *seating.seats)
        self.focus = next((i for i in choices if i is not None and i in seating.seats), None)
        for card, id_ in zip(self.cards, seating.seats, strict=True):
            if id_ is None:
                card.clear()
            else:
                card.draw(snapshot, target, entries[id_], self._maps, curves)
                card.mark(id_ == self.focus)

    def _arrange(self) -> None:
        tiles, cards, side = QHBoxLayout(), QHBoxLayout(), QVBoxLayout()
        for tile in self.tiles:
            tiles.addWidget(tile, 1)
        for card in self.cards:
            cards.addWidget(card, 1)
        side.addWidget(self.location, 1)
        side.addWidget(self._network_panel, 1)
        self._more = Text(tone="muted")
        self._more.hide()
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(_GAP)
        grid.addLayout(tiles, 0, 0, 1, 3)
        grid.addWidget(self._more, 1, 0, 1, 3)
        grid.addWidget(self.map_panel, 2, 0)
        grid.addLayout(cards, 2, 1)
        grid.addWidget(self.spectrum_panel, 3, 0)
        grid.addWidget(self.trace_panel, 3, 1)
        grid.addLayout(side, 2, 2, 2, 1)
        for column, stretch in enumerate((27, 48, 25)):
            grid.setColumnStretch(column, stretch)
        grid.setRowStretch(2, 74)
        grid.setRowStretch(3, 26)


def _panel(heading: str, content: QWidget) -> Panel:
    panel = Panel(heading)
    panel.column.addWidget(content, 1)
    return panel
