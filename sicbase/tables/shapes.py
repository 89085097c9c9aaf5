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
from sicbase.tables.names import are_alike, words_of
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
            f"{grid.name}: {rows} rows of {columns} numbers, but {wanted[kind]}"
            + _advice_on_shape(grid.values, kind)
        )
    if found[1].values.shape[1] > MAX_ITEMS:
        raise too_many_items(grid.name)
    return found


def _advice_on_shape(values: Floats, kind: Kind | None) -> str:
    advice = ""
    if kind != "rho" and len(values) == values.shape[1] + 2:
        advice += (
            "; if one row has limits, start every row with a label, and call two of them weights "
            "and limits"
        )
    has_zero_diagonal = any(
        not values[first:].diagonal().any() for first in (0, 1, 2)[: len(values)]
    )
    if kind != "costs" and not has_zero_diagonal:
        advice += (
            "; if these are channels (antennas by users), give --kind channels to solve, or "
            "--channels to run"
        )
    return advice


def _without_plain_labels(grid: NumberGrid) -> NumberGrid:
    """Drop a counting row or column where the shape would otherwise mean nothing."""
    values = grid.values
    rows, columns = values.shape
    if min(rows, columns) < 2:
        return grid
    if columns == rows + 1 and _counts(values[:, 0]):
        return grid.without(columns=1)
    # Costs may start with 0, 1, 2 by chance. Then they have a row too many, such as one of limits.
    starts_as_costs = not values.diagonal().any() and values[1:].diagonal().any()
    if rows == columns + 2 and _counts(values[0]) and not starts_as_costs:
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
    if grid.empty_column is not None and _may_be_rho_without(values, grid.empty_column):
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


def _may_be_rho_without(values: Floats, column: int) -> bool:
    """True if filling the column could give a rho: none negative, and a positive diagonal."""
    if column >= len(values):
        return False
    filled = np.insert(values, column, 1, axis=1)
    return bool(values.diagonal().any() and filled.min() >= 0 and filled.diagonal().min() > 0)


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


def labelled_problem(grid: NumberGrid) -> tuple[NumberGrid, Floats | None] | None:
    """The same from a table with a row labelled weights, and perhaps one labelled limits.

    It is None if no row has such a label. The weights, if any, must then be the last row.
    """
    weights, limits = (_rows_labelled(grid, word) for word in ("weight", "limit"))
    if not (weights or limits):
        _refuse_weights_on_top(grid)
        return None
    if len(weights) != 1 or len(limits) > 1 or weights == limits:
        raise InputError(
            f"{grid.name}: line {grid.lines[max(weights + limits)]}: one row must be labelled "
            "weights, and at most one other limits"
        )
    costs = [row for row in range(len(grid.values)) if row not in weights + limits]
    labels = ", ".join(grid.labels)
    problem = NumberGrid(
        grid.name,
        grid.values[costs + weights],
        [grid.lines[row] for row in costs + weights],
        tuple(text for text in grid.left_out if text != labels),
    )
    n = grid.values.shape[1]
    if limits and len(costs) < n:
        raise InputError(f"{grid.name}: {n} weights need {n} rows of costs, not {len(costs)}")
    problem = classify(problem, "costs")[1]
    if not limits:
        return problem, None
    place = f"{grid.name}: line {grid.lines[limits[0]]}: limits"
    return problem, _checked_limits(place, grid.values[limits[0]], n)


def _rows_labelled(grid: NumberGrid, word: str) -> list[int]:
    return [row for row, label in enumerate(grid.labels) if {word, f"{word}s"} & {*words_of(label)}]


def _refuse_weights_on_top(grid: NumberGrid) -> None:
    """Labels in other words, or comments, may show that the rows of costs come last."""
    if len(grid.values) != grid.values.shape[1] + 1 or _like_rho(grid.values[1:]):
        return
    labels = list(grid.labels)
    are_items = all(labels) and (are_alike(labels[1:]) or labels[1:] in map(list, grid.headers))
    comments = [
        words for words in map(words_of, grid.left_out) if words in (["weights"], ["costs"])
    ]
    if (are_items and not are_alike(labels[:2])) or comments == [["weights"], ["costs"]]:
        raise InputError(
            f"{grid.name}: line {grid.lines[0]} seems to be no row of costs; if it has the "
            "weights, make it the last row, and otherwise remove it"
        )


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
