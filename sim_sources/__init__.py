"""Simulated subjects with ground truth, and recorded files read as chunks."""
