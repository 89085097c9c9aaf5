"""Tables of gains from places to cells."""
