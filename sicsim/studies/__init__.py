"""What is not a sweep of drops: traffic, Table 1, replay and writing matrices."""
