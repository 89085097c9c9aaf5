"""Pictures of one replayed drop."""
