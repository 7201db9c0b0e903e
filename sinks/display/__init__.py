"""The live display. Importing this package does not load Qt."""

from sinks.display.remote_viewer import view
from sinks.display.sink import DisplaySink

__all__ = ["DisplaySink", "view"]
