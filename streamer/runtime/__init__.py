"""A session that a command runs: its loop, its outputs, its cues and its fast path."""
