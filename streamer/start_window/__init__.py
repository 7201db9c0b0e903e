"""The start window. It only puts together a command, shows it, and runs it."""
