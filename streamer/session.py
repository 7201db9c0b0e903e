"""The Python API: a session that is fed arrays, and one call for an MNE recording."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from processors.errors import InputError
from processors.snapshot import Snapshot
from processors.streams import Array, Input, Marker, StreamInfo
from sinks.dispatch import Dispatcher, Sink
from streamer.engine.pipeline import Engine
from streamer.engine.setup.channel_picks import corrected, trigger_rules
from streamer.engine.targets.requested import with_longest_window
from streamer.settings import Settings

if TYPE_CHECKING:
    from mne.io import BaseRaw


class Session:
    """Maps sites and components as samples and markers are pushed. It needs no LSL and no Qt.

    Results depend on the samples, markers and settings, and not on the size of the chunks.

    Parameters
    ----------
    streams : StreamInfo or sequence of StreamInfo
        The brain signal first, then any streams that hold references or triggers.
    settings : Settings, optional
        From `load_settings`; by default the `evoked` preset.
    sinks : iterable of Sink
        Each gets the snapshots on a thread of its own. One that raises or blocks is reported in
        ``health["warnings"]``, and the session goes on.
    """

    def __init__(
        self,
        streams: StreamInfo | Sequence[StreamInfo],
        settings: Settings | None = None,
        sinks: Iterable[Sink] = (),
    ) -> None:
        infos = [streams] if isinstance(streams, StreamInfo) else streams
        self._engine = Engine(infos, settings or Settings())
        self._sinks = Dispatcher(sinks, self._engine.notices.warn, patient=True)
        self._last: Snapshot | None = None

    def push(
        self, data: Array, stamps_s: Array | None = None, stream: str | None = None
    ) -> list[Snapshot]:
        """Add samples, and give the snapshots that they complete: about one for each second.

        Parameters
        ----------
        data : ndarray, shape (n_samples, n_channels)
            Unfiltered, in each channel's unit.
        stamps_s : ndarray, shape (n_samples,), optional
            By default the samples follow on from the last, and the first is at 0 s.
        stream : str, optional
            By default the brain signal. Push several streams within 30 s of each other.

        Returns
        -------
        list of Snapshot
        """
        self._refuse_if_finished()
        snapshots = self._engine.push(data, stamps_s, stream)
        for snapshot in snapshots:
            self._sinks.publish(snapshot)
        return snapshots

    def mark(self, label: str | int, stamp_s: float) -> None:
        """Add an event, on the samples' clock. It may come early, late or out of order.

        For a small stimulus artifact to be bridged, it must come within 1 s of its samples.
        """
        self._refuse_if_finished()
        self._engine.mark(label, stamp_s)

    def finish(self) -> Snapshot:
        """Work off the last samples, close the sinks, and give the last snapshot."""
        if self._last is None:
            for snapshot in self._engine.end_run()[:-1]:
                self._sinks.publish(snapshot)
            self._last = self._engine.snapshot("ended")
            self._sinks.publish(self._last)
            self._sinks.close()
            health = self._last["health"].copy()
            health["warnings"] = self._engine.notices.warnings  # now with the sinks' last failures
            self._last = {**self._last, "health": health}
        return self._last

    def _refuse_if_finished(self) -> None:
        if self._last is not None:
            raise InputError("This session has finished. Make a new one.")


def rank_raw(raw: "BaseRaw", settings: Settings | None = None) -> Snapshot:
    """Replay an MNE recording, with its annotations and triggers, and give the last snapshot.

    Parameters
    ----------
    raw : mne.io.Raw
        Continuous and unfiltered.
    settings : Settings, optional
        From `load_settings`; by default the `evoked` preset.

    Returns
    -------
    Snapshot
    """
    from sim_sources.files import from_raw

    settings = settings or Settings()
    run = from_raw(
        raw,
        lambda streams, warn: corrected(streams, settings, warn),
        trigger_rules(settings.input),
        settings.named_labels,
    )
    engine = Engine(run.streams, with_longest_window(settings, run.markers), run.event_counts)
    for text in run.warnings:
        engine.notices.warn(text)
    for _ in feed(engine, run):
        pass
    return engine.snapshot("ended")


def feed(engine: Engine, run: Input, chunk_s: float = 1.0) -> Iterator[Snapshot]:
    """Put one run through the engine as fast as it goes."""
    for item in run.read(chunk_s):
        if isinstance(item, Marker):
            engine.mark(item.label, item.stamp_s, item.duration_s)
        else:
            yield from engine.push(item.data, item.stamps_s, item.stream)
        if engine.done:
            return
    yield from engine.end_run()
