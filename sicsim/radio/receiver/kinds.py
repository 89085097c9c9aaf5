"""The receivers, and what each needs. Keys, flags, labels and checks all come from this table.

It imports no receiver, since `sicsim --help` reads it.
"""

from typing import NamedTuple


class Kind(NamedTuple):
    label: str
    implementation: str  # as `module:Class`, in this package
    needs_signatures: bool = True  # and counts a user's own echoes; else rho is enough
    is_lopcc: bool = False  # its best order is the paper's problem


RECEIVERS = {
    ("matched", False): Kind("Rake", "rake:Rake", needs_signatures=False),
    ("matched", True): Kind(
        "Matched SIC", "matched_sic:MatchedSic", needs_signatures=False, is_lopcc=True
    ),
    ("mmse", False): Kind("Linear MMSE", "linear_mmse:LinearMmse"),
    ("mmse", True): Kind("MMSE-SIC", "mmse_sic:MmseSic"),
}
"""By the filter's name, and whether it cancels."""

FILTERS = tuple(dict.fromkeys(name for name, _ in RECEIVERS))


def kind_of(filter_name: str, cancellation: str) -> Kind:
    """Any name that is not in the table is a user's own filter, which needs its function."""
    cancels = cancellation != "none"
    if filter_name in FILTERS:
        return RECEIVERS[filter_name, cancels]
    if cancels:
        return Kind(f"{filter_name} with SIC", "own_sic:OwnSic")
    return Kind(filter_name, "own_linear:OwnLinear")
