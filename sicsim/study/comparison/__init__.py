"""Which of two things is better, and by how much, on the drops that both have."""
