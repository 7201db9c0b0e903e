"""From pushed chunks to ring buffers of filtered, guarded rows."""
