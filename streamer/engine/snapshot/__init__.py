"""From the stages to plain data for the sinks."""
