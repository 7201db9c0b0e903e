"""Somatosensory evoked potentials (SSEP): the stimulus artifact, and the N20's phase reversal."""
