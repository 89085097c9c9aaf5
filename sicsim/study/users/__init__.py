"""What happened to each user, read from the stored drops a chunk at a time."""
