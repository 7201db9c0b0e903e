"""Where results go: terminal, session folder, report, LSL outlets and the display."""
