"""What a sink is."""

from typing import Protocol

from processors.snapshot import Snapshot


class Sink(Protocol):
    """Receives a session's snapshots. It must not change them: other sinks hold the same ones."""

    def publish(self, snapshot: Snapshot) -> None:
        """Take the newest snapshot."""

    def close(self) -> None:
        """Finish; called once, after the last snapshot."""
