"""From the broadband signal and the trials to the event-related means that people look at."""
