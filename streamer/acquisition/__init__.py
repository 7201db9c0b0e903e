"""Live input from LSL streams and BrainFlow boards, in a process of its own."""
