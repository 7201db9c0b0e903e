"""Recordings as the commands use them: opened by the settings, or laid on an even grid."""
