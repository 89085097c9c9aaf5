"""The one question that the receiver asks of the channels: what interference does this link meet?

The receiver gathers the disturbing links of one cell in a *sum*, each with the weight that is left
of it. The channels hold several such sums, and each is known by its row. They are kept either for
`matrices.py` or for `vectors.py`, and the functions here call the version that fits.

A sum starts from nothing and only ever grows. Subtracting a cancelled link from a sum of all would
be just as quick, but in single precision it would lose a weak link under a strong one.
"""

from collections.abc import Callable
from typing import Any

from sicbase.jit import by_kind_of_first
from sicsim.radio.loop.kernels import matrices, vectors

Sums = matrices.MatrixArrays | vectors.VectorArrays


def _in_either_form(name: str) -> Callable[..., Any]:
    def choose(fields: Any) -> Callable[..., Any]:
        is_of_vectors = len(fields) == len(vectors.VectorArrays._fields)
        return getattr(vectors if is_of_vectors else matrices, name)

    return by_kind_of_first(choose)


from_fields: Callable[[tuple[Any, ...]], Sums] = _in_either_form("from_fields")

clear: Callable[[Sums, int], None] = _in_either_form("clear")
"""clear(sums, row): make that sum empty."""

join: Callable[[Sums, int, int, int, float], None] = _in_either_form("join")
"""join(sums, row, slot, link, weight): add a link, of which so much arrives in that slot."""

meet: Callable[[Sums, int, int, int], Any] = _in_either_form("meet")
"""meet(sums, row, slot, link): the interference that the links in the sum cause to this one."""
