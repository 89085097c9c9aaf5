"""Figures of result tables."""
