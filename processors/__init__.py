"""Numerics and plain data types: no I/O, clock, thread or Qt."""
