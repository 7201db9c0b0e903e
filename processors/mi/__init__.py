"""The incremental mutual-information spectrum and its surrogate test."""
