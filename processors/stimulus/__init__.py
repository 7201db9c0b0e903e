"""Electrical stimulation of a nerve: its artifact, and the early response of the cortex."""
