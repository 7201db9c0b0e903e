"""Envelope, phase and triggers on real rhythms, against the two-sided truth."""
