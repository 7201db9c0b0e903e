"""The chart: the picture, the contacts' places on it, and the stimulation log."""
