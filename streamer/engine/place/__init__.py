"""From sites and components to the one channel that the headline names."""
