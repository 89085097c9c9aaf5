"""The keys of the link simulation."""

from pydantic import BaseModel

from sicsim.scenario.keys import conditions as when
from sicsim.scenario.keys.fields import (
    Named,
    Real,
    Whole,
    key,
)
from sicsim.scenario.keys.groups import LINK, Coding


class LinkKeys(BaseModel):
    symbols: Whole = key(
        2048,
        LINK,
        "QPSK symbols",
        "The number of symbols that each user sends in each drop. 0 leaves the link simulation "
        "out.",
        when.SIMULATED,
        when.DROPPED.or_refused("swept"),
        when.SIGNATURES,
        when.PLANNED,
        ge=0,
        le=10**7,
    )
    coding: Named[Coding] = key(
        "none",
        LINK,
        "",
        "The channel code, with a CRC of 16 bits.",
        when.SIMULATED,
        when.LINKED_OR_EBN0,
        when.usual("a code", "coding"),
    )
    block_bits: Whole = key(
        244,
        LINK,
        "bits",
        "Information bits in a block, without the CRC.",
        when.SIMULATED,
        when.LINKED_OR_EBN0,
        when.CODED,
        when.usual("a size of block", "block_bits"),
        ge=1,
        le=10**6,
    )
    estimation_error: Real = key(
        0.0,
        LINK,
        "",
        "Mean square error of the receiver's channel estimate, as a share of the channel's energy.",
        when.SIMULATED,
        when.LINKED_OR_RESIDUAL,
        ge=0,
        le=1,
    )
