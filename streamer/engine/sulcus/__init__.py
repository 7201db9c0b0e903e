"""From the epochs after a stimulus to the contacts between which the N20 reverses."""
