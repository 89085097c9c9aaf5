"""The ways to measure one drop with so many active users. Runs, replays and steps share them."""
