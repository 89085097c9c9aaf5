"""Result tables as text: for a paper, the screen and the report."""
