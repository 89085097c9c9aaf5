"""The user's own interference matrices, or costs and weights."""
