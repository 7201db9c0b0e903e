"""What each command does. These modules are imported only once a command has been chosen."""
