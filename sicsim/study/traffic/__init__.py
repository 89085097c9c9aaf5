"""Calls that come and go."""
