"""Interference matrices from the files that users have."""
