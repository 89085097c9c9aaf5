"""What a run measures, and how each measure is summed and given an interval."""
