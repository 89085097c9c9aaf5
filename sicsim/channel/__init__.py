"""Placement, path loss, fading and codes, which give signatures and rho."""
