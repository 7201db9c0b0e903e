"""From components and trials to MI, surrogate tests and evidence."""
