"""The one line that tells a user what was taken from a source, and what was left."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from sicbase.arrays import Floats
from sicsim.common.terminal import Lines

RECIPES = "the guide docs/own-network.md has a recipe for this"

_MOST_QUOTED = 8
_LONGEST_QUOTE = 100


@dataclass(frozen=True)
class Account:
    """What a reader has to say of one file."""

    variable: str | None = None
    left_out: tuple[str, ...] = ()  # text and variables, to be quoted
    remarks: tuple[str, ...] = ()


class Report:
    """Adds up the accounts of a file, or of all the files of a folder or zip."""

    def __init__(self, source: str) -> None:
        self.source = source
        self._counts = Counter[tuple[str, str, str]]()
        self._least = math.inf
        self._most = -math.inf
        self._variables: dict[str, None] = {}
        self._left_out: dict[str, None] = {}
        self._remarks: dict[str, None] = {}
        self._is_complex = False

    def add_matrix(self, account: Account, size: int, gains: Floats | None) -> None:
        """A rho with its users' gains, or else costs and weights."""
        shape = f"costs and weights, {size} items" if gains is None else f"rho, {size} users"
        self._counts["matrix", "matrices", f"of {shape}"] += 1
        self._add(account, gains)

    def add_channels(self, account: Account, channels: np.ndarray) -> None:
        """`channels` are (drops, users, antennas), perhaps with taps."""
        axes = zip(channels.shape[1:], ("user", "antenna", "tap"), strict=False)
        shape = " x ".join(f"{size} {axis}{'' if size == 1 else 's'}" for size, axis in axes)
        self._counts["drop", "drops", f"x {shape}"] += len(channels)
        self._is_complex |= bool(channels.imag.any())
        parts = channels.reshape(*channels.shape[:2], -1).view(float)
        self._add(account, np.einsum("duk,duk->du", parts, parts) / channels.shape[2])

    def _add(self, account: Account, gains: Floats | None) -> None:
        self._variables |= dict.fromkeys(filter(None, [account.variable]))
        self.leave_out(*account.left_out)
        self.remark(*account.remarks)
        if gains is not None and gains.any():
            self._least = min(self._least, gains[gains > 0].min())
            self._most = max(self._most, gains.max())

    def leave_out(self, *texts: str) -> None:
        self._left_out |= dict.fromkeys(texts)

    def remark(self, *remarks: str) -> None:
        self._remarks |= dict.fromkeys(remarks)

    def is_empty(self) -> bool:
        return not self._counts

    def calls_for_a_look(self) -> bool:
        """True if there is more to say than the shape and the gains."""
        return bool(self._left_out or self._remarks) or self._has_real_channels()

    def _has_real_channels(self) -> bool:
        return not self._is_complex and any(unit == "drop" for unit, _, _ in self._counts)

    def line(self) -> str:
        shapes = [
            f"{count:,} {one if count == 1 else many} {shape}"
            for (one, many, shape), count in self._counts.items()
        ]
        taken = f"{some(list(self._variables))}: " if self._variables else ""
        taken += f"{some(shapes)}, {'complex' if self._is_complex else 'real'}"
        if self._least <= self._most:
            least_db, most_db = (10 * math.log10(gain) for gain in (self._least, self._most))
            taken += f", gains from {least_db:z.1f} to {most_db:z.1f} dB"
        parts = [taken]
        if self._left_out:
            parts.append(f"left out: {quoted(self._left_out)}")
        if self._has_real_channels():
            parts.append(
                "all are real, and taken as amplitudes (imaginary parts that stand apart need "
                "--variable re,im or the axis part)"
            )
        return f"{self.source}: {'; '.join([*parts, *self._remarks])}"


def as_note(name: str, headline: str, points: Iterable[str]) -> str:
    """A note on one file, with a line for each point."""
    return Lines.of([f"{name}: {headline}", *(f"  - {point}" for point in points)])


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}" if count == 1 else f"{count:,} {thing}s"


def quoted(texts: Iterable[str]) -> str:
    return some([_quoted(text) for text in texts])


def _quoted(text: str) -> str:
    return repr(text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 3] + "...")


def some(texts: list[str]) -> str:
    """The first few, and how many more there are."""
    more = f" and {len(texts) - _MOST_QUOTED:,} more" if len(texts) > _MOST_QUOTED else ""
    return ", ".join(texts[:_MOST_QUOTED]) + more
