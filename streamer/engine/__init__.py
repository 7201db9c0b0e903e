"""The stages of a session, in the order that `pipeline.py` runs them."""
