"""Whether a contact's rise in power is its cortex's, a muscle's or a moving lead's."""
