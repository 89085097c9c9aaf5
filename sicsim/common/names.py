"""Names as people type them."""

import difflib
from collections.abc import Iterable


def canonical(name: str) -> str:
    """`Vehicular A` and `vehicular_a` are `vehicular-a`."""
    return "-".join(name.lower().replace("_", " ").split())


def suggestion(typed: str, known: Iterable[str]) -> str:
    """A hint to append to a message, or nothing if no name is close."""
    names = list(known)
    typed = typed.lower()
    close = difflib.get_close_matches(typed, names, n=1, cutoff=0.7)
    close = close or [name for name in names if len(typed) > 2 and typed in name]
    close = close or difflib.get_close_matches(typed, names, n=1)
    return f"; did you mean {close[0]}?" if close else ""
