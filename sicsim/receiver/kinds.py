"""The four receivers, by the keys that choose them."""

from sicsim.receiver.base import Receiver
from sicsim.receiver.linear_mmse import LinearMmse
from sicsim.receiver.matched_sic import MatchedSic
from sicsim.receiver.rake import Rake

NAMES = {
    ("matched", False): "Rake",
    ("mmse", False): "Linear MMSE",
    ("matched", True): "Matched SIC",
    ("mmse", True): "MMSE-SIC",
}
"""By the filter, and whether it cancels."""


def receiver_type(filter_name: str, cancellation: str) -> type[Receiver]:
    if cancellation == "none":
        return Rake if filter_name == "matched" else LinearMmse
    if filter_name == "matched":
        return MatchedSic
    from sicsim.receiver.mmse_sic import MmseSic  # which loads its kernels

    return MmseSic
