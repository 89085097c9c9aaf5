"""Decides which drops to run, measures them, and sums them up."""
