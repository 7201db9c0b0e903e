"""Everything that a session run from the command line writes and shows."""

import math
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from types import TracebackType

from processors.errors import InputError
from processors.printable_text import printable
from processors.snapshot import Action, Snapshot, State
from sinks.dispatch import Dispatcher, Sink
from sinks.display import DisplaySink
from sinks.lsl_outlets import ResultOutlets
from sinks.session_folder.decoder_files import add_decisions, write_calibration
from sinks.session_folder.reserve import Reserve
from sinks.session_folder.result_tables import add_triggers
from sinks.session_folder.writer import SessionFolder, make_folder, write_summary
from sinks.terminal import Terminal
from streamer.case.folder import write_case
from streamer.case.next_run import NextRun
from streamer.chart.session_extras import SessionExtras
from streamer.command_options import SessionOptions
from streamer.config import to_toml
from streamer.engine.pipeline import Engine
from streamer.engine.signal.raw_for_display import RawTap
from streamer.environment import ATTENDED
from streamer.runtime.session_inputs import keep_named_files
from streamer.settings import ChartSettings

_DECODER_EVERY_S = 10.0


class Outputs:
    """The session folder, the terminal, and the display and outlets if they are wanted.

    Leaving the context saves the results, whatever ended the session. `replayed` is the recording
    or session folder, beside or in which the chart's files may lie.

    Attributes
    ----------
    state, lag_s
        What the next snapshots say about the input.
    on_press : callable
        Is called for the space bar in the display.
    """

    def __init__(
        self,
        engine: Engine,
        options: SessionOptions,
        title: str,
        stamp_of: Callable[[float], float],
        *,
        total_s: float | None = None,
        live: bool = False,
        quiet: bool = False,
        replayed: Path | None = None,
        case_run: NextRun | None = None,
    ) -> None:
        self._engine, self._quiet, self._case_run = engine, quiet, case_run
        sinks: list[Sink] = (
            [ResultOutlets(engine.streams[0].name, stamp_of)] if options.outlet else []
        )
        # The folder has the chart itself. In a config, it could reach another patient's session.
        saved = engine.settings.model_copy(update={"chart": ChartSettings()})
        self.folder = make_folder(case_run.folder if case_run else options.out, to_toml(saved))
        with engine.notices.survived("Keeping the input files", "Leave them where they are."):
            keep_named_files(engine.settings, self.folder)
        self._reserve = Reserve(self.folder) if live else None  # a replay can be repeated
        sinks.append(SessionFolder(self.folder, self._reserve))
        if not quiet:
            sinks.append(Terminal(title, total_s))
        self._dispatcher = Dispatcher(sinks, engine.notices.warn, patient=not live)
        self._display = None if options.headless else DisplaySink(title, self.folder)
        self._raw_tap = engine.open_raw_tap() if self._display else None
        self.state: State = "live" if live else "replay"
        self.lag_s = 0.0
        self._decoder_saved = (-1, -math.inf)
        self.on_press: Callable[[], None] = lambda: None
        self._extras = SessionExtras(engine, self.folder, replayed)
        if case_run:
            self._join(case_run)
        self.last: Snapshot = engine.snapshot("waiting")
        self._send(self.last)

    def publish(self, snapshots: Iterable[Snapshot]) -> bool:
        """Pass on `snapshots` and carry out the user's actions. Tell whether anything changed."""
        before = self.last
        for snapshot in snapshots:
            snapshot["health"]["state"], snapshot["health"]["lag_s"] = (
                self.state,
                round(self.lag_s, 2),
            )
            self._send(snapshot)
        if self._display:
            for problem in self._display.problems():
                self._engine.notices.warn(problem, "display")
            for action in self._display.actions():
                self.act(action)
            for _ in range(self._display.presses()):
                self.on_press()
            if self._raw_tap:
                self._show_signal(self._raw_tap, self._display)
        if self._edit_chart():
            self._send(self.last)
        return self.last is not before

    def act(self, action: Action) -> None:
        try:
            self._engine.act(action)
        except InputError as error:
            self._engine.notices.warn(str(error), "action")
        self.refresh()

    def refresh(self) -> None:
        """Send the present results again, since something has changed without new signal."""
        self.publish([self._engine.snapshot()])

    def keep_window(self, stop: threading.Event) -> None:
        """Leave the result on the screen for someone who is there, and then close the display."""
        if self._display:
            is_attended = sys.stdout.isatty() or ATTENDED in os.environ
            if is_attended and self._display.pid and not stop.is_set():
                print("Close the window, or press Ctrl-C, to leave.")
                while self._display.pid and not stop.wait(0.1):
                    self._amend()
            self.close_window()

    def close_window(self) -> None:
        if self._display:
            self._display.close()
            self._amend()

    def __enter__(self) -> "Outputs":
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        try:
            self._finish()
        except BaseException:
            kind = BaseException
            raise
        finally:
            if kind and self._display:
                self._display.close()

    def _finish(self) -> None:
        from sinks.report import write_report
        from sinks.session_folder.mne_dipoles import write_dipoles
        from sinks.session_folder.mne_ica import write_ica

        if self._reserve:
            self._reserve.release()
        self.publish([])
        self._dispatcher.report()
        try:
            self._send(self._engine.snapshot("ended"))
        finally:
            self._dispatcher.close()
        for warning in self._engine.notices.warnings:
            if warning not in self.last["health"]["warnings"]:
                print(f"Warning: {printable(warning)}", file=sys.stderr)
        try:
            write_report(self.folder)  # first, should there be room for only one
            write_ica(self.last, self.folder / "components-ica.fif")
            write_dipoles(self.last, self.folder)
        except InputError as error:  # it was no fault of the input that the disk filled up
            raise OSError(f"{error} `mispectrum report` can then finish this folder.") from error
        if not self._quiet:
            print(f"\nSaved in {printable(str(self.folder))}; open report.html there.")
        if (sheet := self._renew_case()) and not self._quiet:
            print(f"The case's sheet is {printable(str(sheet))}.")

    def _join(self, case_run: NextRun) -> None:
        with self._engine.notices.survived("Entering the run in case.toml", "Add it by hand."):
            case_run.enter()
        self._extras.inherit(*case_run.chart())
        if case_run.inherited:
            self._engine.notices.note(case_run.inherited)
            if not self._quiet:
                print(printable(case_run.inherited), flush=True)

    def _renew_case(self) -> Path | None:
        """Write the case's sheet anew, if there is a case. The run is saved even if that fails."""
        try:
            return write_case(self._case_run.case_folder) if self._case_run else None
        except InputError as error:
            text = f"The case's sheet is out of date. {error} Then run `mispectrum report` on it."
            print(f"Warning: {printable(text)}", file=sys.stderr)
            return None

    def _show_signal(self, raw_tap: RawTap, display: DisplaySink) -> None:
        now_s = self._engine.signal.time_s
        for note in self._extras.notebook.newly_due(now_s):
            raw_tap.mark_note(note["text"], ago_s=now_s - note["time_s"])
        if sweep := raw_tap.take():
            display.show(sweep)

    def _edit_chart(self) -> bool:
        """Carry out what the user did to the chart, and tell whether `last` has changed."""
        if not (edits := self._display.edits() if self._display else []):
            return False
        for edit in edits:
            with self._engine.notices.survived("Changing the chart", "It stays as it was."):
                self._extras.edit(edit, self._engine.signal.time_s + self.lag_s)
        self._renew()
        return True

    def _renew(self) -> None:
        health = self.last["health"].copy()
        health["warnings"] = self._engine.notices.warnings
        self.last = self._extras.added_to({**self.last, "health": health})

    def _amend(self) -> None:
        """Rewrite the summary and the report after the end, when the sinks are closed."""
        from sinks.report import write_report

        notices, before = self._engine.notices, self.last["health"]["warnings"]
        if not self._display or not self._edit_chart():
            return
        notices.withdraw("Saving the chart")
        self._renew()
        self._display.publish(self.last)
        with notices.survived("Saving the chart", "Run `mispectrum report` on the folder."):
            write_summary(self.last, self.folder)
            write_report(self.folder)
            self._renew_case()
        self._renew()
        self._display.publish(self.last)
        for warning in notices.warnings:
            if warning not in before:
                print(f"Warning: {printable(warning)}", file=sys.stderr)

    def _save_decoder(self, last: bool) -> None:
        if (decoder := self._engine.decoder) is None:
            return
        with self._engine.notices.survived("Saving the decoder", "Replay the session to get it."):
            if decoder.decisions or last:
                add_decisions(decoder.decisions, decoder.classes, self.folder)
                decoder.decisions.clear()
            fits, saved_s = self._decoder_saved
            is_due = fits != decoder.n_fits and time.monotonic() - saved_s > _DECODER_EVERY_S
            if decoder.calibration and (is_due or last):
                self._decoder_saved = decoder.n_fits, time.monotonic()
                write_calibration(decoder.calibration, self.folder)

    def _save_triggers(self, last: bool) -> None:
        if (loop_stage := self._engine.loop_stage) is None or not loop_stage.loop.rules:
            return
        with self._engine.notices.survived("Saving the triggers", "It is tried again."):
            if last:
                loop_stage.give_up_waiting()
            if loop_stage.hits or last:
                add_triggers(loop_stage.hits, self.folder)
                loop_stage.hits.clear()

    def _send(self, snapshot: Snapshot) -> None:
        self.last = self._extras.added_to(snapshot)
        self._dispatcher.publish(self.last)
        self._save_decoder(snapshot["health"]["state"] == "ended")
        self._save_triggers(snapshot["health"]["state"] == "ended")
        if self._display:
            self._display.publish(self.last)
