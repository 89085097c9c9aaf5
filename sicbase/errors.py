"""The error that bad input causes. Its messages are written to be shown as they are."""

import contextlib
from collections.abc import Iterator


class InputError(ValueError):
    """Raised when an input cannot be used. Its message names the place and the cause.

    >>> import lopcc
    >>> try:
    ...     lopcc.Problem([1, -2], [[0, 1], [1, 0]])
    ... except lopcc.InputError as error:
    ...     print(error)
    weights[1] is -2.0; it must be finite and not negative
    """


@contextlib.contextmanager
def blaming(whose: str) -> Iterator[None]:
    """Report any error of a user's own function as bad input, with that error as its cause."""
    try:
        yield
    except Exception as error:
        raise InputError(f"{whose} raised {error!r}") from error
