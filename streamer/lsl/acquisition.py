"""The fast path, in a process of its own: pull, control outlet, record, and pass on.

Nothing here waits for the analysis, and Python's lock is not shared with it. The process ends,
with the recording closed, when its input pipe does: also if the session was killed.
"""

import os
import signal
import sys
import threading
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import IO, Any

import numpy as np

from processors.errors import InputError
from processors.signal.triggers import marker_text
from processors.streams import Array, Chunk, Marker
from sinks.lsl import load_pylsl
from streamer.lsl.discovery import Browser, Seen, find, wants_markers
from streamer.lsl.inlet import Inlet
from streamer.lsl.messages import Batch, Connected, Failed, Notice, Record, Wanted, receive
from streamer.lsl.outbox import Outbox
from streamer.lsl.recorder import Recorder

_BATCH_S = 0.2  # each batch can delay one control sample
_MOST_MARKER_STREAMS = 64


class Acquisition:
    def __init__(self, commands: IO[bytes], outbox: Outbox) -> None:
        self._commands, self._outbox = receive(commands), outbox
        self._wanted: Wanted = next(self._commands)
        self._stop, self._started = threading.Event(), threading.Event()
        self._record: Record | None = None
        self._control: Any = None
        self._inlets: list[Inlet] = []
        self._pulled: deque[tuple[Array, Array]] = deque()

    def run(self) -> None:
        signal.signal(signal.SIGTERM, lambda *_: self._stop.set())
        threading.Thread(target=self._obey, daemon=True).start()
        browser = Browser()
        self._connect(*find(browser, self._wanted, self._stop))
        while not self._started.wait(0.05) and not self._stop.is_set():
            pass
        if self._record is None:
            return
        recorder = Recorder(self._record.path, self._warn)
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
            self._collect(recorder)
        finally:
            recorder.close()

    def _connect(self, sampled: list[Seen], markers: list[Seen]) -> None:
        names: list[str] = []
        for seen in (*sampled, *markers):
            names.append(seen.info.name + f"#{len(names) + 1}" * (seen.info.name in names))
        # The signal last: a sender that starts at its first reader then loses no marker.
        with ThreadPoolExecutor() as pool:
            others = []
            for index, seen in list(enumerate((*sampled, *markers)))[1:]:
                others.append(pool.submit(self._open, seen, names[index], index >= len(sampled)))
            time.sleep(0.1 * bool(others))
            self._inlets = [self._open(sampled[0], names[0], False), *(o.result() for o in others)]
        infos = [replace(seen.info, name=name) for seen, name in zip(sampled, names, strict=False)]
        self._outbox.put(Connected(infos, names[len(sampled) :]))

    def _open(self, seen: Seen, name: str, is_markers: bool) -> Inlet:
        return Inlet(seen, name, is_markers, self._wanted.rebase_clocks, self._warn)

    def _warn(self, text: str, topic: str) -> None:
        self._outbox.put(Notice(text, topic))

    def _pull(self) -> None:
        inlet, stop, pulled = self._inlets[0], self._stop, self._pulled
        while not stop.is_set():
            if piece := inlet.pull(0.05):
                pulled.append(piece)
                if control := self._control:
                    control.push(piece[0], piece[1] + inlet.repair.shift_s)

    def _keep(self, recorder: Recorder) -> None:
        try:
            while not self._stop.wait(_BATCH_S):
                self._collect(recorder)
        finally:
            self._stop.set()

    def _collect(self, recorder: Recorder) -> None:
        now_s, main = load_pylsl().local_clock(), self._inlets[0]
        items: list[Marker | Chunk] = []
        for inlet in list(self._inlets):
            inlet.report()
            if inlet is main:
                pieces = [self._pulled.popleft() for _ in range(len(self._pulled))]
            else:
                pieces = inlet.drain()
            if not pieces:
                recorder.declare(inlet, inlet.seen.xml)
                continue
            data, stamps = (np.concatenate(part) for part in zip(*pieces, strict=True))
            if inlet.is_markers:
                stamps = inlet.repair.markers(stamps, now_s, main.repair)
                labels = map(marker_text, data[:, 0].tolist())
                items[:0] = map(Marker, labels, stamps.tolist())
            else:
                stamps = inlet.repair.samples(stamps, now_s)
                items.insert(
                    sum(isinstance(i, Marker) for i in items), Chunk(inlet.name, data, stamps)
                )
            recorder.write(inlet, inlet.seen.xml, data, stamps)
        recorder.flush()
        self._outbox.put(Batch(items, main.state, time.monotonic()))

    def _supervise(self, browser: Browser) -> None:
        while not self._stop.wait(0.2):
            in_sight = browser.streams()
            for inlet in self._inlets:
                taken = {other.seen.description.uid for other in self._inlets if other is not inlet}
                inlet.supervise([seen for seen in in_sight if seen.description.uid not in taken])
            for seen in in_sight:
                known = any(seen.is_same_source(inlet.seen) for inlet in self._inlets)
                room = len(self._inlets) < _MOST_MARKER_STREAMS
                if wants_markers(self._wanted, seen) and not known and room:
                    self._inlets.append(self._open(seen, seen.info.name, True))

    def _obey(self) -> None:
        try:
            for command in self._commands:
                if isinstance(command, Record):
                    self._record = command
                    self._started.set()
                else:
                    self._steer(command)
        finally:
            self._stop.set()

    def _steer(self, command: Any) -> None:
        from processors.signal.control import ControlSetup
        from sinks.outlets import ControlOutlet

        try:
            if isinstance(command, ControlSetup):
                self._control = ControlOutlet(self._inlets[0].name, command)
            else:
                self._control.choose(command)
        except Exception as error:  # the recording matters more
            self._warn(f"The control outlet failed: {error}", "control")


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the session decides when to stop
    sys.setswitchinterval(1e-4)  # a sample waits no longer for the thread that records
    pipe = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a library's print must not reach the pipe
    outbox = Outbox(pipe)
    try:
        Acquisition(sys.stdin.buffer, outbox).run()
    except InputError as error:
        outbox.put(Failed(str(error), is_input_error=True))
    except Exception as error:
        outbox.put(Failed(f"Acquisition failed: {error!r}", is_input_error=False))
    outbox.close()
    os._exit(0)  # a thread may be stuck in liblsl, on a sender that does not answer


if __name__ == "__main__":
    main()
