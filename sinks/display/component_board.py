"""The results: every panel, and which target and component they show."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QHBoxLayout, QVBoxLayout, QWidget

from processors.snapshot import Snapshot
from sinks.display.card_slots import CardSlots
from sinks.display.component_traces import TracePlot
from sinks.display.plots import SpectrumPlot
from sinks.display.sites_panel import SitesPanel
from sinks.display.verdict_and_component_panels import Card, LocationPanel, VerdictTile
from sinks.display.widgets import Panel, Picture, Text
from sinks.drawing import verdict_words
from sinks.drawing.evidence_curves import EvidenceCurves
from sinks.drawing.network import LEGEND, draw_network
from sinks.drawing.palette import DARK
from sinks.drawing.site_map import SiteMaps
from sinks.drawing.topographies import Maps

_CARDS, _TILES, _GAP = 3, 4, 6
_NO_MAP = "No map:\nno brain component\nis confirmed"


class Board(QWidget):
    """Shows the components. Choosing sets `target` and `focus`, and emits `chosen` for a redraw.

    A click on a site or a component also emits `pointed_at`, with its channel or its id.
    """

    chosen = Signal()
    pointed_at = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.target: str | None = None
        self.focus: int | None = None
        self._picked: int | None = None
        self._targets: list[str] = []
        self._card_slots: dict[str, CardSlots] = {}
        self._maps, self._site_maps = Maps(DARK), SiteMaps(DARK)
        self.sites = SitesPanel(self._site_maps)
        self.tiles = [VerdictTile() for _ in range(_TILES)]
        self.cards = [Card() for _ in range(_CARDS)]
        self.map, self.network, self.location = Picture(), Picture(), LocationPanel()
        self.spectrum, self.traces = SpectrumPlot(), TracePlot()
        self.map_panel, self.trace_panel = _panel("Map", self.map), _panel("Traces", self.traces)
        self.spectrum_panel = _panel("MI spectrum", self.spectrum)
        self.spectrum_panel.column.addWidget(
            Text("Square-root scale; line: surrogate threshold", 0.8, "muted")
        )
        self._network_panel = _panel("Coupling", self.network)
        self._network_panel.column.addWidget(Text(LEGEND, 0.8, "muted"))
        self._arrange()
        for number, tile in enumerate(self.tiles):
            tile.clicked.connect(
                lambda number=number: self.choose_target(self._first_tile + number)
            )
            tile.setVisible(number == 0)
        for card in self.cards:
            card.clicked.connect(lambda card=card: self._point_at(card.id))
        self.spectrum.picked.connect(self._point_at)
        self.sites.site_clicked.connect(self.pointed_at)
        self.tiles[0].headline.say("Waiting for the signal", "muted")

    def choose_target(self, number: int) -> None:
        if 0 <= number < len(self._targets):
            self.target, self._picked = self._targets[number], None
            self.chosen.emit()

    def step_target(self, step: int) -> None:
        if self.target is not None:
            self.choose_target((self._targets.index(self.target) + step) % len(self._targets))

    def choose_component(self, id_: int | None) -> None:
        """Focus on a component; None goes back to following the selected one."""
        self._picked = id_
        self.chosen.emit()

    def step_component(self, step: int) -> None:
        ids = [card.id for card in self.cards if card.id is not None]
        if self.focus in ids:
            self.choose_component(ids[(ids.index(self.focus) + step) % len(ids)])

    def make_room(self, is_short: bool) -> None:
        """Leave out the lower charts while another figure takes their room."""
        for panel in (self.spectrum_panel, self.trace_panel, self._network_panel):
            panel.setHidden(is_short)
        self.sites.is_short = is_short
        self._grid.setRowStretch(3, 0 if is_short else 26)

    def draw(self, snapshot: Snapshot, curves: EvidenceCurves) -> None:
        self._targets = list(snapshot["rankings"])
        if self.target not in self._targets:
            self.target, self._picked = next(iter(self._targets), None), None
        self._card_slots = {t: self._card_slots.get(t) or CardSlots(_CARDS) for t in self._targets}
        self._draw_tiles(snapshot)
        self._draw_cards(snapshot, curves)
        target = self.target
        ranking = snapshot["rankings"][target] if target is not None else None
        self._draw_maps(snapshot)
        held = verdict_words.held(ranking) if ranking else ""
        self.spectrum_panel.heading.say(f"MI spectrum {held}".strip())
        self.spectrum.plot_target(snapshot, target, self.focus)
        entry = (
            next((e for e in ranking["entries"] if e["id"] == self.focus), None)
            if ranking
            else None
        )
        component = verdict_words.by_id(snapshot)[entry["id"]] if entry else None
        self.location.draw(snapshot, component, entry, ranking["sources"] if ranking else [])
        self.network.draw(draw_network(snapshot, self._maps, DARK), "Not measured")
        tone = verdict_words.standing(snapshot, entry)[1] if entry else "muted"
        traced = self.traces.draw(snapshot, target, self.focus, DARK.of(tone))
        parts = ["Traces"]
        if component:
            parts = [verdict_words.name(component)]
            parts.append(snapshot["detail"]["feature"] if traced else "no trace of this one")
        if ranking:
            marked = ranking["contrast"][0] if ranking["contrast"] else target
            parts.append(f"below: {target}" if ranking["continuous"] else f"lines: {marked}")
        self.trace_panel.heading.say(" · ".join(parts))

    @property
    def _first_tile(self) -> int:
        """Give the first target on the page of tiles that holds the chosen one."""
        return 0 if self.target is None else self._targets.index(self.target) // _TILES * _TILES

    def _point_at(self, id_: int | None) -> None:
        self.choose_component(id_)
        if id_ is not None:
            self.pointed_at.emit(id_)

    def _draw_tiles(self, snapshot: Snapshot) -> None:
        page = self._targets[self._first_tile :][:_TILES]
        for number, tile in enumerate(self.tiles):
            tile.setVisible(number < max(len(page), 1))
            if number < len(page):
                tile.draw(snapshot, page[number], self._maps, self._site_maps)
                tile.mark(len(self._targets) > 1 and page[number] == self.target)
        self._more.setVisible(len(page) < len(self._targets))
        self._more.say(f"{len(self._targets) - len(page)} more targets: press ↓")
        if not page:
            tile = self.tiles[0]
            tile.headline.say("Waiting for events", "muted")
            tile.name.say("")
            tile.detail.say("")
            tile.map.draw(None)

    def _draw_maps(self, snapshot: Snapshot) -> None:
        if (target := self.target) is None:
            self._show_sites(False)
            self.map_panel.heading.say("Map")
            self.map.draw(None, _NO_MAP)
            return
        ranking, verdict = snapshot["rankings"][target], verdict_words.verdict(snapshot, target)
        self._show_sites(has_sites := bool(ranking["sites"]))
        if has_sites:
            self.sites.draw(snapshot, target)
        self.map_panel.heading.say("Map of components" if has_sites else f"Map of {target}")
        picture = None
        if combined := ranking.get("map"):
            picture = self._maps.combined(snapshot, combined, not has_sites, verdict.channel)
        # It holds unexpected components too, which alone must not look like an answer.
        self.map.draw(picture, _NO_MAP, faint=verdict.id is None)

    def _show_sites(self, shown: bool) -> None:
        """Show the sites' panel, or give its room to the map of the components."""
        if shown != self.sites.isHidden():
            return
        self.sites.setVisible(shown)
        for row in (self._main, self._minor):
            row.removeWidget(self.map_panel)
        (self._minor if shown else self._main).insertWidget(0, self.map_panel, 4)

    def _draw_cards(self, snapshot: Snapshot, curves: EvidenceCurves) -> None:
        if (target := self.target) is None:
            self.focus = None
            for card in self.cards:
                card.clear()
            return
        ranking, card_slots = snapshot["rankings"][target], self._card_slots[target]
        entries = {entry["id"]: entry for entry in ranking["entries"]}
        if self._picked not in entries:
            self._picked = None
        wanted = [ranking["selected"], verdict_words.verdict(snapshot, target).id, self._picked]
        ended = snapshot["health"]["state"] == "ended"
        card_slots.update(ranking["entries"], wanted, snapshot["time_s"], ended)
        choices = (self._picked, ranking["selected"], self.focus, *card_slots.slots)
        self.focus = next((i for i in choices if i is not None and i in card_slots.slots), None)
        for card, id_ in zip(self.cards, card_slots.slots, strict=True):
            if id_ is None:
                card.clear()
            else:
                card.draw(snapshot, target, entries[id_], self._maps, curves)
                card.mark(id_ == self.focus)

    def _arrange(self) -> None:
        tiles, cards, charts = QHBoxLayout(), QHBoxLayout(), QHBoxLayout()
        charts.addWidget(self.spectrum_panel, 4)
        charts.addWidget(self.trace_panel, 5)
        for tile in self.tiles:
            tiles.addWidget(tile, 1)
        for card in self.cards:
            cards.addWidget(card, 1)
        self._main, self._minor = QHBoxLayout(), QVBoxLayout()
        self._main.addWidget(self.map_panel, 1)
        self._main.addWidget(self.sites, 1)
        self.sites.hide()
        self._minor.addWidget(self.location, 6)
        self._minor.addWidget(self._network_panel, 5)
        self._more = Text(tone="muted")
        self._more.hide()
        self._grid = grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(_GAP)
        grid.addLayout(tiles, 0, 0, 1, 3)
        grid.addWidget(self._more, 1, 0, 1, 3)
        grid.addLayout(self._main, 2, 0, 2, 1)
        grid.addLayout(cards, 2, 1)
        grid.addLayout(charts, 3, 1)
        grid.addLayout(self._minor, 2, 2, 2, 1)
        for column, stretch in enumerate((34, 46, 20)):
            grid.setColumnStretch(column, stretch)
        grid.setRowStretch(2, 74)
        grid.setRowStretch(3, 26)


def _panel(heading: str, content: QWidget) -> Panel:
    panel = Panel(heading)
    panel.column.addWidget(content, 1)
    return panel
