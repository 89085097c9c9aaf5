"""The paper's four cases."""

from typing import Literal, get_args

Case = Literal["sync-unscrambled", "sync-scrambled", "async-unscrambled", "async-scrambled"]
CASES: tuple[Case, ...] = get_args(Case)

VECTORS_CASE = "channels"
"""The one case of the user's own vectors, which are not spread."""


def is_asynchronous(case: str) -> bool:
    return case.startswith("async-")


def is_scrambled(case: str) -> bool:
    return case.endswith("-scrambled")
