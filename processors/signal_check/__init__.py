"""What a few seconds of raw signal say of each electrode."""
