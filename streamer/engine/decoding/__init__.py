"""From trials and components to class probabilities, and to how far they can be trusted."""
