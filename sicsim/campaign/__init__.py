"""A sweep of drops: tasks, workers, stopping and summaries."""
