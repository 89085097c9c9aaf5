"""The user's own channels."""
