"""Working memory that outlives a solve, since setting it up takes longer than a small search."""

from collections import deque
from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Generic, TypeVar

T = TypeVar("T")

_MOST_OF_A_KIND = 8  # so many solves at once each find one


class Spares(Generic[T]):
    """What a solve takes is its own until it gives that back, so no two solves can share it.

    A solve that ends in an exception gives nothing back, since its threads might still be running.
    """

    def __init__(self, make: Callable[..., T], kinds: int) -> None:
        """The arguments of `make` are a *kind*. Spares are kept for the latest `kinds`."""
        self._make = make
        # Popping and appending are atomic, so threads need no lock.
        self._idle: Callable[..., deque[T]] = lru_cache(kinds)(
            lambda *_: deque(maxlen=_MOST_OF_A_KIND)
        )

    def take(self, *kind: Hashable) -> T:
        try:
            return self._idle(*kind).pop()
        except IndexError:
            return self._make(*kind)

    def give_back(self, spare: T, *kind: Hashable) -> None:
        self._idle(*kind).append(spare)
