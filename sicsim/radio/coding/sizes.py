"""The codes by name, and the sizes of their blocks."""

from typing import NamedTuple

CRC_BITS = 16


class Sizes(NamedTuple):
    least: int  # bits that enter the encoder
    most: int
    outputs: int  # coded bits for each of them
    tail: int  # coded bits more

    def coded(self, bits: int) -> int:
        return self.outputs * bits + self.tail


SIZES = {
    "convolutional-1/2": Sizes(1, 504, 2, 16),
    "convolutional-1/3": Sizes(1, 504, 3, 24),
    "turbo": Sizes(40, 5114, 3, 12),
}
