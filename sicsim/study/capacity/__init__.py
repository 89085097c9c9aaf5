"""How many users a cell carries."""
