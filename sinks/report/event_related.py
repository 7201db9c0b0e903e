"""The report's event-related figures. The page has no script, so a link unhides each."""

from processors.event_related.packed_averages import SiteOrComponent
from processors.snapshot import Snapshot
from sinks.drawing import verdict_words
from sinks.drawing.event_related import draw_related
from sinks.drawing.palette import LIGHT
from sinks.report.html import Html, figure, tag

_MOST_FIGURES = 600  # of all targets together, at about 9 kB each
_MOST_SITES, _UNCONFIRMED = 128, 48  # of more sites, the confirmed have figures, and the next few
_MOST_OPEN = 4
_SIZE = (900, 215)


class RelatedPart:
    """One target's figures; if `lean`, only those of its foci.

    Attributes
    ----------
    anchors : dict
        Of those that the report has room for: by evidence, with the foci first.
    """

    def __init__(self, snapshot: Snapshot, target: str, lean: bool) -> None:
        self._snapshot, self._target = snapshot, target
        ranking, targets = snapshot["rankings"][target], list(snapshot["rankings"])
        related = snapshot["detail"]["related"] if "detail" in snapshot else {}
        sites = sorted(ranking["sites"], key=lambda site: -site["log10_evidence"])
        channels = [site["channel"] for site in sites]
        ids = [entry["id"] for entry in ranking["entries"]]
        foci = sorted(ranking["foci"], key=lambda channel: channel != ranking["place"])
        self._open: list[SiteOrComponent] = [*(foci[:_MOST_OPEN] or channels[:1] or ids[:1])]
        wanted: list[SiteOrComponent] = list(
            dict.fromkeys([*self._open, *ids[:6], *channels, *ids])
        )
        if not all(name in related for name in ranking["contrast"] or [target]):
            wanted = []
        self._n_wanted = len(wanted)
        room = len(self._open) if lean else _MOST_FIGURES // len(targets)
        if len(sites) > _MOST_SITES:
            shown = {site["channel"] for site in sites if site["confirmed"]}
            faint = set(channels[_UNCONFIRMED + len(shown) :]) - shown - set(foci)
            wanted = [subject for subject in wanted if subject not in faint]
        self.anchors = {
            subject: f"mean-{targets.index(target)}-{number}"
            for number, subject in enumerate(wanted[:room])
        }

    def html(self) -> Html | None:
        if not self.anchors:
            return None
        snapshot, anchors = self._snapshot, self.anchors
        names: dict[SiteOrComponent, str] = {name: name for name in snapshot["channels"]}
        names |= {
            id_: verdict_words.name(each) for id_, each in verdict_words.by_id(snapshot).items()
        }
        links = (tag("a", name, href=f"#{anchors[s]}") for s, name in names.items() if s in anchors)
        left_out = self._n_wanted - len(anchors)
        lead = "Click a site on the map, or a site or a component here, for its figure."
        lead += f" There was no room for {left_out} others." * bool(left_out)
        hidden = [subject for subject in anchors if subject not in self._open]
        return tag(
            "div",
            tag("nav", tag("p", lead), *links),
            *map(self._figure, [*hidden, *self._open]),
            css="related",
        )

    def _figure(self, subject: SiteOrComponent) -> Html:
        drawn = draw_related(self._snapshot, self._target, subject, LIGHT, _SIZE)
        return tag(
            "article",
            tag("h3", drawn.title, tag("span", drawn.standing, css=drawn.tone)),
            figure(drawn.svg, drawn.caption),
            css="open" if subject in self._open else "",
            id=self.anchors[subject],
        )
