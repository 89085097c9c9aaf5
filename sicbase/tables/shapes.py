"""What a grid of numbers is: a square matrix, or n rows of costs and a row of weights.

Numbers that merely label the rows or columns make the two look alike. They are dropped where only
one reading makes sense; otherwise the caller must say which kind it is.
"""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from sicbase.arrays import Floats
from sicbase.errors import InputError
from sicbase.tables.grid import NumberGrid
from sicbase.tables.text import MAX_ITEMS, too_many_items

Kind = Literal["rho", "costs"]


def classify(grid: NumberGrid, kind: Kind | None) -> tuple[Kind, NumberGrid]:
    """The kind, and the grid without its labels."""
    grid = _without_plain_labels(grid)
    rows, columns = grid.values.shape
    if rows == columns > 0:
        found = _classify_square(grid, kind)
    elif rows == columns + 1 > 1:
        found = _classify_tall(grid, kind)
    else:
        found = None
    if found is None:
        wanted = {
            "rho": "rho must be square",
            "costs": "costs and weights are n + 1 rows of n numbers",
            None: "rho is square, and costs and weights are n + 1 rows of n numbers",
        }
        raise InputError(
            f"{grid.name}: {rows} rows of {columns} numbers, but {wanted[kind]}; if these are "
            "channels (antennas by users), give --kind channels to solve, or --channels to run"
        )
    if found[1].values.shape[1] > MAX_ITEMS:
        raise too_many_items(grid.name)
    return found


def _without_plain_labels(grid: NumberGrid) -> NumberGrid:
    """Drop a counting row or column where the shape would otherwise mean nothing."""
    values = grid.values
    rows, columns = values.shape
    if min(rows, columns) < 2:
        return grid
    if columns == rows + 1 and _counts(values[:, 0]):
        return grid.without(columns=1)
    if rows == columns + 2 and _counts(values[0]):
        return grid.without(rows=1)
    if (
        rows == columns > 2
        and values[0, 0] == 0
        and _counts(values[0, 1:])
        and _counts(values[1:, 0])
    ):
        return grid.without(rows=1, columns=1)
    return grid


def _classify_square(grid: NumberGrid, kind: Kind | None) -> tuple[Kind, NumberGrid] | None:
    values = grid.values
    numbered = len(values) > 1 and _counts(values[:, 0])
    if kind == "costs":
        return ("costs", grid.without(columns=1)) if numbered else None
    stands_out = len(values) > 2 and np.any(values != np.round(values)) and not _like_rho(values)
    if kind is None and stands_out and (numbered or _counts(values[0])):
        raise _ambiguous(
            grid, f"its first {'column' if numbered else 'row'} counts up, like labels"
        )
    return "rho", grid


def _classify_tall(grid: NumberGrid, kind: Kind | None) -> tuple[Kind, NumberGrid] | None:
    values = grid.values
    body = grid.without(rows=1)
    if kind == "costs":
        return "costs", grid
    # No rho has only zeros on its diagonal, and most costs do.
    if grid.empty_column is not None and values.diagonal().any():
        raise InputError(
            f"{grid.name}: column {grid.empty_column + 1} is empty; fill it if this is a rho of "
            f"{len(values)} users, or give --kind costs if it is costs and weights"
        )
    if _like_triplets(values):
        raise InputError(
            f"{grid.name}: these seem to be the triplets (row, column, value) of a sparse matrix; "
            "save the full matrix, or give --kind costs if it is costs and weights"
        )
    header = _counts(values[0])
    rho_below = _like_rho(body.values)
    if (header and rho_below) or (kind == "rho" and (header or rho_below)):
        return "rho", body
    if kind == "rho":
        return None
    if header or rho_below:
        raise _ambiguous(grid, "its first row may be a header over rho, or a row of costs")
    if _like_rho(values[:-1]):
        raise InputError(
            f"{grid.name}: this looks like a rho with a row too many or a column too few; "
            "mend it, or give --kind costs if it is costs and weights"
        )
    return "costs", grid


def _like_triplets(values: Floats) -> bool:
    """True if the rows seem to be (row, column, value) for a sparse matrix.

    The four entries of a 2 x 2 matrix have the same shape as costs and weights for three items.
    """
    places = sorted((values[:, :2] - values[0, 0]).tolist())
    return places == [[0, 0], [0, 1], [1, 0], [1, 1]]


def _ambiguous(grid: NumberGrid, cause: str) -> InputError:
    return InputError(f"{grid.name}: {cause}; say what the file is with --kind rho or --kind costs")


def _counts(values: Floats) -> bool:
    return bool(values[0] in (0, 1) and np.array_equal(values, values[0] + np.arange(len(values))))


def _like_rho(values: Floats) -> bool:
    """Symmetric with a positive, uneven diagonal, and too large to be so by chance."""
    diagonal = np.diag(values)
    if len(values) < 3 or not np.isfinite(values).all():
        return False
    return bool(0 < diagonal.min() < diagonal.max() and np.allclose(values, values.T, 1e-5, 0))


def check_entries(grid: NumberGrid, bad: NDArray[np.bool_], rule: str) -> None:
    """Refuse the first entry for which `bad` is true."""
    if bad.any():
        row, column = np.argwhere(bad)[0]
        raise grid.error(row, column, f"{grid.values[row, column]:g} {rule}")


def joined_problem(name: str, arrays: Mapping[str, np.ndarray]) -> tuple[NumberGrid, Floats | None]:
    """The costs over a last row of weights, as a text file has them; and the limits, if any.

    `arrays` has the two or three of them in that order, by their names in the file.
    """
    (costs_name, costs), (weights_name, weights), *limits = arrays.items()
    n = weights.size
    if n == 0 or costs.shape != (n, n) or max(weights.shape, default=1) != n:
        raise InputError(
            f"{name}: {costs_name} has shape {costs.shape} and {weights_name} has shape "
            f"{weights.shape}, but n weights need n by n costs"
        )
    grid = NumberGrid(name, np.vstack([costs, weights.reshape(1, n)]))
    return grid, _checked_limits(f"{name}: {limits[0][0]}", limits[0][1], n) if limits else None


def _checked_limits(place: str, limits: np.ndarray, n: int) -> Floats:
    if limits.size not in (1, n) or max(limits.shape, default=1) != limits.size:
        raise InputError(f"{place} has shape {limits.shape}, but must be one number or {n} of them")
    limits = limits.ravel()
    if len(bad := np.flatnonzero((limits.imag != 0) | ~(limits.real >= 0))):
        raise InputError(
            f"{place}: entry {bad[0] + 1} is {limits[bad[0]]:g}, but a limit must be 0 or more, or "
            "infinite for none"
        )
    return np.broadcast_to(limits.real.astype(float), n)


def weights_and_costs(grid: NumberGrid, *, allow_negative: bool) -> tuple[Floats, Floats]:
    check_entries(grid, ~np.isfinite(grid.values), "is not a finite number")
    negative = grid.values < 0
    np.fill_diagonal(negative, False)
    if not allow_negative:
        rule = "is a negative cost, which only the methods grasp and iterated-greedy take"
        check_entries(grid, negative[:-1], rule)
    negative[:-1] = False
    check_entries(grid, negative, "is a negative weight")
    return grid.values[-1], grid.values[:-1]
