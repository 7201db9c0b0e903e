"""The session folder: writing its files, and reading them back."""
