"""From a receiver to a detection order and transmit powers."""
