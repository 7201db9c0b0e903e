"""From markers, triggers and reference channels to trials."""
