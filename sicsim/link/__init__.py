"""The chip-level link: signatures and an allocation give bit errors."""
