"""Users' own functions: finding them by name, and telling whether they have changed."""
