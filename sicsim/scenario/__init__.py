"""Scenarios: their keys, how they are read and written, and the points of their sweep."""
