"""From rows to components: the online ICA, guided components and artifact labels."""
