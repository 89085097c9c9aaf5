"""Closed-loop power control, slot by slot. docs/closed-loop.md describes the model."""
