"""The live display. Importing this package does not load Qt."""

from sinks.display.sink import DisplaySink
from sinks.display.viewer import view

__all__ = ["DisplaySink", "view"]
