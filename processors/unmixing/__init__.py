"""Spatial decompositions that keep adapting."""
