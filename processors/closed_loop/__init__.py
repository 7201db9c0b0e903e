"""A rhythm's envelope and phase at a chosen delay, and the triggers that they fire."""
