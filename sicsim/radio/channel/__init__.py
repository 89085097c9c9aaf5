"""From places, fading and codes, or the user's own channels, to signatures and rho."""
