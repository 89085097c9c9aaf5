"""The named values of scenario keys."""

import difflib
from collections.abc import Iterable
from typing import Literal, get_args

Case = Literal["sync-unscrambled", "sync-scrambled", "async-unscrambled", "async-scrambled"]
CASES: tuple[Case, ...] = get_args(Case)

ALLOCATORS = (
    "ap",
    "sorted",
    "jopco-exact",
    "jopco-grasp",
    "jopco-margin",
    "jopco-residual",
    "jopco-robust",
)

Multipath = Literal[
    "exponential",
    "flat",
    "3gpp-case-1",
    "3gpp-case-3",
    "pedestrian-a",
    "pedestrian-b",
    "vehicular-a",
    "vehicular-b",
    "custom",
]


def is_asynchronous(case: str) -> bool:
    return case.startswith("async-")


def is_scrambled(case: str) -> bool:
    return case.endswith("-scrambled")


def canonical(name: str) -> str:
    """`Vehicular A` and `vehicular_a` are `vehicular-a`."""
    return "-".join(name.lower().replace("_", " ").split())


def suggestion(typed: str, known: Iterable[str]) -> str:
    """A hint to append to a message, or nothing if no name is close."""
    names, typed = list(known), typed.lower()
    close = difflib.get_close_matches(typed, names, n=1, cutoff=0.7)
    close = close or [name for name in names if len(typed) > 2 and typed in name]
    close = close or difflib.get_close_matches(typed, names, n=1)
    return f"; did you mean {close[0]}?" if close else ""
