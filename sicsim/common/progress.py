"""How a run tells its caller what is going on."""

import warnings


class Progress:
    """Shows no progress, and passes notes on as warnings. The command line has its own."""

    def expect(self, total: int, done: int, unit: str) -> None:
        """Told how much work is planned, and how much of it is already stored."""

    def advance(self, amount: int) -> None:
        """Told that so much more work is done, or has turned out not to be needed."""

    def note(self, message: str) -> None:
        warnings.warn(message, stacklevel=2)

    def bad_input(self, message: str) -> None:
        """An input is left out, and the run goes on without it."""
        self.note(message)
