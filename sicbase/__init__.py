"""What `lopcc` and `sicsim` both stand on. None of it is public."""
