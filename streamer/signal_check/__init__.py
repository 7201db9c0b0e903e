"""The signal check: listens for a few seconds, and says whether to go on."""
