"""Channels: their labels, spellings and types, and the electrodes that contacts form."""
