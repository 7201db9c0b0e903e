"""The window that tells the patient what to do. Importing this package does not load Qt."""

from sinks.cues.presenter import Presenter
from sinks.cues.staging import Staging

__all__ = ["Presenter", "Staging"]
