"""What is wrong with a scenario, or has no effect in it, found before any work."""
