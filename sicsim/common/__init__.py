"""What every layer needs: writing files, progress, names, and users' own functions."""
