"""A case on disk: its `case.toml`, its runs, and the run that comes next."""
