"""What compares many recordings: a common unmixing, group tests, and their results."""
