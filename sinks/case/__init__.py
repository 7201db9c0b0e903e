"""A case: the runs of one operation, joined by where their electrodes lay."""
