"""What is measured at an electrode, and when one electrode stands out from the rest."""
