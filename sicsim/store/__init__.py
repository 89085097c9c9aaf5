"""A results folder: its SQLite store, migrations, loading and export."""
