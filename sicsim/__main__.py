"""`python -m sicsim` is the `sicsim` command."""

from sicsim.cli import main

if __name__ == "__main__":
    main()
