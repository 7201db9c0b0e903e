"""Before the first sample: the channels, rates and lengths that the settings mean."""
