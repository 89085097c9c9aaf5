"""When two numbers count as the same."""

LIMIT_SLACK = 1.0 + 1e-12
"""A value may pass its limit by this factor, so that the order of additions cannot matter."""

SAME_COST = 1e-9
"""Costs that differ by this share or less are the same. `optimal` is meant to this tolerance."""

GAP = SAME_COST / 10
"""In a search, an order must be cheaper by this share to count. It makes ties prune."""

AT_TARGET = 1.0 - 1e-9
"""An SNIR of this share of its target meets it."""

LEAST_POSITIVE = 5e-324
"""The least double above 0. Dividing by at least this turns 0 / 0 into 0."""
