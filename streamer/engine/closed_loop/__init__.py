"""Fits the filters for envelope and phase to the person, and scores them in hindsight."""
