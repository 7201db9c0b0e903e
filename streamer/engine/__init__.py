"""The parts of a session, from blocks of samples to a snapshot."""
