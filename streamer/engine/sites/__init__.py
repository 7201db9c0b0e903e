"""From rows and trials to the evidence and the effect at each channel."""
