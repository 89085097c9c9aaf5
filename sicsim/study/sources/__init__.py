"""Where a run's drops come from: the generator, or the user's own input."""
