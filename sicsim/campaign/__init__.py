"""From a scenario to drops, stored results and their summary."""
