"""What goes wrong in an operating room, planted in a real ECoG."""
