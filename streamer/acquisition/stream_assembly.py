"""From the raw samples of the inlets to what the engine takes, as the XDF reader does it."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from processors.raw_streams.amplifier_joining import Joiner
from processors.raw_streams.irregular_streams import OPENING_S, Resampler, is_sampled
from processors.raw_streams.marker_decoding import MarkerDecoder, chosen_channel
from processors.streams import Array, Chunk, Marker
from streamer.acquisition.inlet import Inlet
from streamer.acquisition.messages import Connected, WantedStreams

Piece = tuple[Array, Array]


class Assembly:
    """Turns the inlets' samples into the engine's input. `inlets` are in `Senders`' order."""

    def __init__(
        self, inlets: Sequence[Inlet], wanted: WantedStreams, warn: Callable[[str, str], None]
    ) -> None:
        self._inlets, self._wanted, self._warn = inlets, wanted, warn
        self._amplifiers = amplifiers = inlets[: 1 + len(wanted.joined)]
        self._references = [inlet for inlet in inlets[len(amplifiers) :] if not inlet.is_markers]
        self._resamplers = {i: Resampler(i.info) for i in self._references if not i.seen.info.sfreq}
        self._joiner = Joiner([inlet.info for inlet in amplifiers]) if wanted.joined else None
        self._markers: dict[Inlet, _Markers] = {}
        for text in self._joiner.warnings if self._joiner else ():
            warn(text, text)
        signal = self._joiner.info if self._joiner else inlets[0].info
        self.connected = Connected(
            [signal, *(inlet.info for inlet in self._references)],
            [inlet.name for inlet in inlets if inlet.is_markers],
            tuple(inlet.name for inlet in amplifiers[1:]),
        )

    def convert(
        self, arrived: Mapping[Inlet, Piece], final: bool
    ) -> tuple[list[Marker], list[Chunk], list[Chunk]]:
        """Give the markers, the chunks of the references, and those of the signal."""
        markers, others, signal = [], [], []
        for inlet in (inlet for inlet in list(self._inlets) if inlet.is_markers):
            with self._survived(inlet):
                if inlet not in self._markers:
                    self._markers[inlet] = _Markers(inlet, self._wanted.markers, self._warn)
                markers += self._markers[inlet].feed(arrived.get(inlet), final)
        for inlet in self._references:
            with self._survived(inlet):
                pieces = [arrived[inlet]] if inlet in arrived else []
                if resampler := self._resamplers.get(inlet):
                    pieces = [resampler.push(*piece) for piece in pieces]
                    pieces += [resampler.flush()] if final else []
                others += [Chunk(inlet.name, *piece) for piece in pieces if len(piece[1])]
        with self._survived(main := self._inlets[0]):
            signal = [Chunk(main.name, *piece) for piece in self._signal(arrived, final)]
        return markers, others, signal

    def _signal(self, arrived: Mapping[Inlet, Piece], final: bool) -> Iterator[Piece]:
        # The first amplifier last, so that the others are there for it.
        for number, inlet in reversed(list(enumerate(self._amplifiers))):
            if piece := arrived.get(inlet):
                yield from self._joiner.push(number, *piece) if self._joiner else [piece]
        if final and self._joiner:
            yield from self._joiner.flush()

    @contextmanager
    def _survived(self, inlet: Inlet) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            text = f"Samples of {inlet.name!r} are recorded, but cannot be analysed ({error!r})."
            self._warn(text, f"unusable {inlet.name}")


class _Markers:
    """Decodes a stream, once its first second has shown that it is no measurement."""

    def __init__(
        self, inlet: Inlet, chosen: Sequence[str], warn: Callable[[str, str], None]
    ) -> None:
        self._about = about = inlet.seen.description
        self._warn = warn
        channel = chosen_channel(about, chosen)
        self._decoder = MarkerDecoder(about, channel or "", lambda text: warn(text, text))
        self._is_markers = None if about.may_be_sampled and channel is None else True
        self._opening: list[Piece] = []
        self._first_s = 0.0

    def feed(self, piece: Piece | None, final: bool) -> list[Marker]:
        if self._is_markers is None:
            piece = self._opened(piece, final)
        return self._decoder.feed(*piece) if piece and self._is_markers else []

    def _opened(self, piece: Piece | None, final: bool) -> Piece | None:
        if piece:
            self._first_s = self._first_s or time.monotonic()
            self._opening.append(piece)
        if not self._opening or not (final or time.monotonic() > self._first_s + OPENING_S):
            return None
        values, stamps_s = (np.concatenate(part) for part in zip(*self._opening, strict=True))
        self._is_markers, self._opening = not is_sampled(self._about, values, stamps_s), []
        if not self._is_markers:
            name = self._about.name
            self._warn(
                f"{name!r} declares no rate, and looks like a measurement, so it is only recorded. "
                f"Use a channel of it with --reference, or all as markers with --markers '{name}'.",
                f"measurement {name}",
            )
        return values, stamps_s
