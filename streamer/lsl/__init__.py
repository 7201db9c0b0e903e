"""Live input over the Lab Streaming Layer."""
