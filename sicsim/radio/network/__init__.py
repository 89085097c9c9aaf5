"""Single cells coupled by their noise. docs/network.md has the equations."""
