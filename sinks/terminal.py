"""The terminal view: a live table, or plain lines where the output is no terminal."""

from rich.columns import Columns
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from processors.printable_text import printable
from processors.snapshot import Snapshot
from sinks.drawing import closed_loop, decoding, site_words, verdict_words
from sinks.drawing.map_progress import progress

_ROWS = 5
_BOTH_FIT = 125  # columns for the two tables side by side
_LINE_EVERY_S = 10.0
_STYLES = {
    "confirmed": "bold cyan",
    "unexpected": "magenta",
    "artifact": "yellow",
    "alarm": "red",
    "muted": "dim",
}


class Terminal:
    """Shows each target's leading components and sites; with `total_s`, also the progress."""

    def __init__(
        self, title: str, total_s: float | None = None, console: Console | None = None
    ) -> None:
        self._console = console or Console(markup=False, emoji=False, highlight=False)
        self._errors = console or Console(stderr=True, markup=False, emoji=False, highlight=False)
        self._title, self._total_s = printable(title), total_s
        self._live: Live | None = None
        self._last: Snapshot | None = None
        self._said: set[str] = set()
        self._line: tuple[object, ...] = ()

    def publish(self, snapshot: Snapshot) -> None:
        on_terminal = self._console.is_terminal
        for note in () if self._last else snapshot["health"].get("log", ()):  # of the set-up
            self._console.print(printable(note), soft_wrap=True)
        self._last = snapshot
        for warning in snapshot["health"]["warnings"]:
            if warning not in self._said:
                text = Text(f"Warning: {printable(warning)}", "bold yellow")
                (self._console if on_terminal else self._errors).print(text, soft_wrap=True)
        self._said = set(snapshot["health"]["warnings"])
        if not on_terminal:
            self._print_line(snapshot)
        elif self._live is None:
            # Drawn at its own pace, so a fast replay does not wait for the terminal.
            self._live = Live(console=self._console, get_renderable=self._view, transient=True)
            self._live.start(refresh=True)

    def close(self) -> None:
        if self._live:
            self._live.stop()
        if self._last:
            self._console.print(Group(*self._tables(self._last, _ROWS)))

    def _print_line(self, snapshot: Snapshot) -> None:
        verdicts = {name: verdict_words.verdict(snapshot, name) for name in snapshot["rankings"]}
        if decoder := snapshot["decoder"]:
            verdicts["[decoder]"] = decoding.verdict(snapshot, decoder)
        state = snapshot["health"]["state"]
        # The count in "Collecting: 12 events" is no news.
        news = [(v.headline.partition(":")[0], v.channel) for v in verdicts.values()]
        line = (snapshot["time_s"] // _LINE_EVERY_S, state, news)
        if line != self._line and state != "ended":
            self._line = line
            left = {name: progress(ranking) for name, ranking in snapshot["rankings"].items()}
            parts = [
                printable(", ".join(filter(None, (f"{name}: {v.headline}", left.get(name)))))
                for name, v in verdicts.items()
            ]
            self._console.print("  |  ".join([self._status(snapshot), *parts]), soft_wrap=True)

    def _status(self, snapshot: Snapshot) -> str:
        health = snapshot["health"]
        parts = [verdict_words.clock(snapshot["time_s"])]
        if self._total_s:
            parts[0] += f" of {verdict_words.clock(self._total_s)}"
        if health["state"] not in ("live", "replay"):
            parts.append(health["state"].upper())
        if health["lag_s"] >= 1:
            parts.append(f"{health['lag_s']:.0f} s behind")
        if health["gaps"]:
            parts.append(verdict_words.counted(health["gaps"], "gap"))
        if health["bad_channels"]:
            parts.append("bad: " + printable(", ".join(health["bad_channels"])))
        return ", ".join(parts)

    def _view(self) -> RenderableType:
        if not (snapshot := self._last):
            return Text()
        alarm = snapshot["health"]["state"] in ("stale", "lost")
        head: list[RenderableType] = [
            Text(
                f"{self._title}  {self._status(snapshot)}", "bold white on red" if alarm else "bold"
            )
        ]
        if self._total_s:
            head += [ProgressBar(self._total_s, snapshot["time_s"], width=60), Text()]
        # What is below the terminal's last line is cut, and must not be a target's headline.
        width, height = self._console.size
        room = (height - len(head)) // max(len(snapshot["rankings"]), 1) - 3
        n_rows = room - 2 if width >= _BOTH_FIT else (room - 3) // 2
        return Group(*head, *self._tables(snapshot, min(n_rows, _ROWS)))

    def _tables(self, snapshot: Snapshot, n_rows: int) -> list[RenderableType]:
        parts: list[RenderableType] = []
        if decoder := snapshot["decoder"]:
            verdict = decoding.verdict(snapshot, decoder)
            heading = f"Decoder: {verdict.headline} ({verdict.detail})"
            parts.append(Text(heading, _STYLES.get(verdict.tone, "bold")))
        for name, followed in snapshot.get("loop", {}).items():
            parts.append(Text(printable(f"Loop of {name}: {closed_loop.line(followed)}")))
        for name in snapshot["rankings"]:
            verdict = verdict_words.verdict(snapshot, name)
            heading = printable(f"{name}: {verdict.headline} ({verdict.detail})")
            parts += [Text(), Text(heading, _STYLES.get(verdict.tone, "bold"))]
            if n_rows > 0:
                tables = (_components(snapshot, name, n_rows), _sites(snapshot, name, n_rows))
                parts.append(
                    Columns([table for table in tables if table.row_count], padding=(0, 2))
                )
                if sources := snapshot["rankings"][name]["sources"]:
                    places = "; ".join(map(verdict_words.millimetres, sources))
                    parts.append(
                        Text(f" {verdict_words.counted(len(sources), 'source')}: {places}")
                    )
        return parts


def _components(snapshot: Snapshot, target: str, n_rows: int) -> Table:
    ranking, components = snapshot["rankings"][target], verdict_words.by_id(snapshot)
    table = Table(f"component {verdict_words.held(ranking)}".strip(), box=None, header_style="dim")
    for column in ("MI", "corrected p", f"evidence of {ranking['log10_threshold']:.1f}"):
        table.add_column(column, justify="right")
    table.add_column("")
    for entry in ranking["entries"][:n_rows]:
        standing, tone = verdict_words.standing(snapshot, entry)
        table.add_row(
            Text(printable(verdict_words.name(components[entry["id"]]))),
            f"{entry['mi']:.4f}",
            f"{entry['p_corrected']:.3f}",
            f"{entry['log10_evidence']:.1f}",
            standing,
            style=_STYLES.get(tone),
        )
    return table


def _sites(snapshot: Snapshot, target: str, n_rows: int) -> Table:
    listed = site_words.leading(snapshot, target)
    table = Table("site", box=None, header_style="dim")
    table.add_column(
        Text(printable(site_words.difference(snapshot["rankings"][target]) or "effect"))
    )
    table.add_column("evidence", justify="right")
    table.add_column("")
    for finding in listed[:n_rows]:
        site = finding.site
        table.add_row(
            Text(printable(site_words.name(site)), "underline" * finding.is_focus),
            Text(printable(site_words.timed_effect(site))),
            f"{site['log10_evidence']:.1f}",
            finding.remark.capitalize()
            or f"Confirmed {verdict_words.clock(site['confirmed_at_s'] or 0)}",
            style=_STYLES.get(site_words.TONES[finding.standing]),
        )
    if rest := listed[n_rows:]:
        table.caption, table.caption_justify = f" {site_words.more(rest)}", "left"
    return table
