"""The window that tells the patient what to do. Importing this package does not load Qt."""

from sinks.cues.child_handle import CueOptions, Presenter

__all__ = ["CueOptions", "Presenter"]
