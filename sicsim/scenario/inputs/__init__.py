"""The user's own files and functions that a scenario names."""
