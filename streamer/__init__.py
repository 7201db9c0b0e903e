"""The session, its settings, LSL input and the command line."""
