"""The fast path, in a process of its own: pull, control outlet, record, and pass on.

Nothing here waits for the analysis, and Python's lock is not shared with it. The process ends,
with the recording closed, when its input pipe does: also if the session was killed.
"""

import math
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from processors.errors import InputError
from processors.streams import Array, Marker
from sinks.child_process import Parent
from sinks.lsl_setup import load_pylsl
from streamer.acquisition.brainflow_board import BrainFlowBoard
from streamer.acquisition.inlet_set import Senders
from streamer.acquisition.lsl_discovery import Browser
from streamer.acquisition.messages import Batch, Failed, Notice, StartStreaming, WantedStreams
from streamer.acquisition.send_queue import SendQueue
from streamer.acquisition.stream_assembly import Assembly
from streamer.acquisition.xdf_recorder import Discarder, Recorder

_BATCH_S = 0.2  # each batch can delay one control sample
_JOINED_CONTROL = (
    "With joined amplifiers the control outlet waits for all of them, and lags by about half a "
    "second, or by seconds after a gap. For fast feedback, give one --stream."
)
_STALE_TOLD_S = 5.0  # the samples that wait for the start are stale too
_STALE = (
    "{:.0f} s of signal came over a quarter of a second late, by its stamps, and fired no trigger. "
    "Have the sender send shorter chunks, and check its clock and the network."
)


class Acquisition:
    def __init__(self, commands: Iterator[Any], send_queue: SendQueue) -> None:
        self._commands, self._send_queue = commands, send_queue
        self._wanted: WantedStreams = next(self._commands)
        self._board = BrainFlowBoard(*self._wanted.board) if self._wanted.board else None
        if self._board:
            self._wanted = replace(self._wanted, signal=self._board.seen.description.uid)
        self._stop, self._started = threading.Event(), threading.Event()
        self._record: StartStreaming | None = None
        self._control: Any = None
        self._heard_s, self._clock = time.monotonic(), load_pylsl().local_clock
        self._stale_s = 0.0
        self._senders = Senders(self._wanted, self._warn)
        self._inlets = self._senders.inlets
        self._pulled: deque[tuple[Array, Array]] = deque()

    def run(self) -> None:
        try:
            self._acquire()
        finally:
            if self._board:
                self._board.release()

    def _acquire(self) -> None:
        signal.signal(signal.SIGTERM, lambda *_: self._stop.set())
        threading.Thread(target=self._obey, daemon=True).start()
        browser = Browser([self._board.seen] if self._board else [])
        self._senders.connect(browser, self._stop)
        self._assembly = Assembly(self._inlets, self._wanted, self._warn)
        self._send_queue.put(self._assembly.connected)
        while not self._started.wait(0.05) and not self._stop.is_set():
            pass
        if self._record is None:
            return
        path = self._record.path
        recorder = Recorder(path, self._warn) if path else Discarder()
        threading.Thread(target=self._supervise, args=(browser,), daemon=True).start()
        with ThreadPoolExecutor(1) as pool:
            keeping = pool.submit(self._keep, recorder)
            try:
                self._pull()
            finally:
                self._stop.set()
        try:
            keeping.result()
            self._pulled.extend(self._inlets[0].drain())
            self._collect(recorder, final=True)
        finally:
            recorder.close()

    def _warn(self, text: str, topic: str) -> None:
        self._send_queue.put(Notice(text, topic))

    def _pull(self) -> None:
        inlet, stop, pulled = self._inlets[0], self._stop, self._pulled
        is_whole = not self._wanted.joined  # or else the control signal needs the other amplifiers
        while not stop.is_set():
            if piece := inlet.pull(0.05):
                pulled.append(piece)
                if is_whole and self._control:
                    self._push_control(piece[0], piece[1] + inlet.repair.shift_s)
            elif self._board and self._board.has_ended:
                stop.set()
            elif is_whole and self._control:
                self._push_control(None, None)

    def _push_control(self, data: Array | None, stamps_s: Array | None) -> None:
        """Feed the fast outputs. None stands for a moment without samples."""
        try:
            if data is None:
                self._control.idle(time.monotonic() - self._heard_s, self._clock())
            else:
                self._control.push(data, stamps_s, self._clock())
                self._heard_s = time.monotonic()
        except Exception as error:  # the recording matters more
            self._warn(f"The control outlet failed: {error}", "control")

    def _keep(self, recorder: Recorder | Discarder) -> None:
        try:
            while not self._senders.wait(self._stop, _BATCH_S):
                self._collect(recorder)
        finally:
            self._stop.set()

    def _collect(self, recorder: Recorder | Discarder, final: bool = False) -> None:
        now_s, main = self._clock(), self._inlets[0]
        arrived = {}
        for inlet in list(self._inlets):
            with inlet.survived():
                recorder.declare(inlet, inlet.xml)
                if inlet is main:
                    pieces = [self._pulled.popleft() for _ in range(len(self._pulled))]
                else:
                    pieces = inlet.drain()
                inlet.report()
                if not pieces:
                    continue
                data, stamps = (np.concatenate(part) for part in zip(*pieces, strict=True))
                if inlet.is_markers:
                    stamps = inlet.repair.markers(stamps, now_s, main.repair)
                else:
                    stamps = inlet.repair.samples(stamps, now_s)
                recorder.write(inlet, inlet.xml, data, stamps)
                arrived[inlet] = data, stamps
        recorder.flush()
        markers, others, signal = self._assembly.convert(arrived, final)
        fired = self._take_fired()
        self._send_queue.put(
            Batch([*markers, *others, *signal], main.state, time.monotonic(), fired)
        )
        for chunk in signal if self._wanted.joined and self._control else ():
            self._push_control(chunk.data, chunk.stamps_s)
        if self._control and (final or (self._wanted.joined and not signal)):
            self._heard_s = -math.inf if final else self._heard_s
            self._push_control(None, None)

    def _take_fired(self) -> tuple[Marker, ...]:
        if not (control := self._control):
            return ()
        if control.stale_s > max(_STALE_TOLD_S, 2 * self._stale_s):
            self._stale_s = control.stale_s
            self._warn(_STALE.format(control.stale_s), "stale")
        return tuple(control.fired.popleft() for _ in range(len(control.fired)))

    def _supervise(self, browser: Browser) -> None:
        while not self._stop.wait(0.2):
            try:
                self._senders.supervise(browser.streams())
            except Exception as error:  # it must still be there when a sender restarts
                self._warn(f"Looking for streams failed ({error!r}), and goes on.", "discovery")

    def _obey(self) -> None:
        try:
            for command in self._commands:
                if isinstance(command, StartStreaming):
                    self._record = command
                    self._started.set()
                else:
                    self._steer(command)
        finally:
            self._stop.set()

    def _steer(self, command: Any) -> None:
        from sinks.fast_outputs import FastOutputs, FastOutputSetup

        try:
            if isinstance(command, FastOutputSetup):
                self._control = FastOutputs(command, self._warn)
                if self._wanted.joined:
                    self._warn(_JOINED_CONTROL, "control")
            else:
                self._control.choose(command)
        except Exception as error:  # the recording matters more
            self._warn(f"The control outlet failed: {error}", "control")


def main(parent: Parent) -> None:
    sys.setswitchinterval(1e-4)  # a sample waits no longer for the thread that records
    send_queue = SendQueue(parent.pipe)
    try:
        Acquisition(parent.messages, send_queue).run()
    except InputError as error:
        send_queue.put(Failed(str(error), is_input_error=True))
    except Exception as error:
        send_queue.put(Failed(f"Acquisition failed: {error!r}", is_input_error=False))
    send_queue.close()
