"""Which class the signal shows: models, how they are fitted and scored, and their live output."""
