"""What steers a search for an order, whichever problem it is for."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real

from numpy.typing import ArrayLike

from sicbase.errors import InputError

MAX_THREADS = 64


@dataclass(frozen=True)
class Options:
    """The keywords of `lopcc.solve`, checked."""

    time_limit: float | None = None
    seed: int = 0
    iterations: int | None = None
    memory_mb: float = 512
    node_limit: int | None = None
    threads: int = 1
    heuristic_start: bool = True
    start: ArrayLike | None = None
    gap: float = 0.0
    progress: Callable[[float | None, float, int], object] | None = None

    def __post_init__(self) -> None:
        if self.time_limit is not None and not (_is_real(self.time_limit) and self.time_limit > 0):
            raise InputError(f"the time limit must be more than 0 seconds, not {self.time_limit}")
        if not (_is_whole(self.seed) and self.seed >= 0):
            raise InputError(f"the seed must be a whole number, 0 or more, not {self.seed}")
        for name, count in (("iterations", self.iterations), ("node_limit", self.node_limit)):
            if count is not None and not (_is_whole(count) and 0 < count < 2**62):
                raise InputError(f"{name} must be a whole number, 1 or more, not {count}")
        if not (_is_real(self.memory_mb) and self.memory_mb >= 0):
            raise InputError(f"the memory cap must be 0 MiB or more, not {self.memory_mb}")
        if not (_is_whole(self.threads) and 1 <= self.threads <= MAX_THREADS):
            raise InputError(f"threads must be from 1 to {MAX_THREADS}, not {self.threads}")
        if isinstance(self.gap, bool) or not (_is_real(self.gap) and 0 <= self.gap < 1):
            raise InputError(
                f"the gap must be a share from 0 to under 1, as in 0.05 for 5%, not {self.gap!r}"
            )
        if self.progress is not None and not callable(self.progress):
            raise InputError(f"progress must be a function, not {self.progress!r}")

    def refuse_exact_keywords(self, reason: str) -> None:
        """Raise an error if one of the keywords is given that only the paper's `exact` takes."""
        if self.start is not None or self.gap:
            raise InputError(f"{'gap' if self.gap else 'start'} cannot be used, since {reason}")


def _is_whole(value: object) -> bool:
    # The plain type is tested first, since that is far quicker.
    return isinstance(value, (int, Integral))


def _is_real(value: object) -> bool:
    return isinstance(value, (float, int, Real))
