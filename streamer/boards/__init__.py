"""Amplifiers that are read through BrainFlow, in place of an LSL stream."""
