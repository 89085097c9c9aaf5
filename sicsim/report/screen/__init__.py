"""What a run and a comparison print."""
