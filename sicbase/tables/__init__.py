"""Tables of numbers as people save them: bytes, text, cells, numbers, and what the shape means."""
