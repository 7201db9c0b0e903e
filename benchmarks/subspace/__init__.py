"""Measures the rankings of tasks in blocks, and the sources of a subspace."""
