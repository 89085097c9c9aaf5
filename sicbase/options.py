"""What steers a search for an order, whichever problem it is for."""

from dataclasses import dataclass
from numbers import Integral, Real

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


def _is_whole(value: object) -> bool:
    # The plain type is tested first, since that is far quicker.
    return isinstance(value, (int, Integral))


def _is_real(value: object) -> bool:
    return isinstance(value, (float, int, Real))
