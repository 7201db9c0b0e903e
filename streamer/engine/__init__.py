"""The stages of a session, in the order that `core.py` runs them."""
