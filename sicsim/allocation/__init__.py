"""From rho to a detection order and transmit powers."""
