"""Which cells listen to which users.

A *radio link* joins one user to one cell that listens to it. Every user has a link to its own cell.
In soft handover it has links to up to two more cells, in which it is a *visitor*. The cells of a
user's links are its *active set*.

The kernels work on 16 links at a time. So each link is a column of their arrays, and each cell's
columns stand side by side, padded with empty ones to a multiple of 16.
"""

from typing import NamedTuple

import numpy as np

from sicbase.arrays import Floats, Ints

LANES = 16
LARGEST_ACTIVE_SET = 3


class RadioLinks(NamedTuple):
    """All radio links. Within a cell, its own users come first by number, and then its visitors.

    Attributes:
        users: (columns,), each link's user. An empty column has user 0.
        cells: (columns,), each link's cell. An empty column has -1.
        starts: (cells + 1,), each cell's first column.
        counts: (cells,), how many links each cell has.
        own_counts: (cells,), how many of those belong to its own users.
        rho_starts: (cells + 1,), where each cell's rho begins when all cells' stand in one row. A
            cell's rho has a row for each of its links and an entry for each of its columns.
    """

    users: Ints
    cells: Ints
    starts: Ints
    counts: Ints
    own_counts: Ints
    rho_starts: Ints

    def columns_of(self, cell: int) -> slice:
        return slice(self.starts[cell], self.starts[cell] + self.counts[cell])

    def own_columns_of(self, cell: int) -> slice:
        return slice(self.starts[cell], self.starts[cell] + self.own_counts[cell])

    def rho_of(self, cell: int, row: np.ndarray) -> np.ndarray:
        """One cell's matrix, out of a row that holds all cells' matrices."""
        count = self.counts[cell]
        width = self.starts[cell + 1] - self.starts[cell]
        entries = row[self.rho_starts[cell] : self.rho_starts[cell + 1]]
        return entries.reshape(count, width)[:, :count]


def radio_links(mean_gains: Floats, window_db: float) -> RadioLinks:
    """Link each user to its best cell, and to the next best whose gains are within the window."""
    best_cells = np.argsort(-mean_gains, axis=1, kind="stable")[:, :LARGEST_ACTIVE_SET]
    gains = np.take_along_axis(mean_gains, best_cells, axis=1)
    is_in_window = gains >= gains[:, :1] * 10 ** (-window_db / 10)
    is_linked = is_in_window & (gains > 0) & (window_db > 0)
    is_linked[:, 0] = True
    users, ranks = np.nonzero(is_linked)
    cells = best_cells[users, ranks]

    cell_count = mean_gains.shape[1]
    counts = np.bincount(cells, minlength=cell_count)
    widths = -(-counts // LANES) * LANES
    starts = np.append(0, np.cumsum(widths))

    is_visitor = ranks > 0
    by_cell = np.lexsort((users, is_visitor, cells))
    links_in_earlier_cells = np.repeat(np.cumsum(counts) - counts, counts)
    places_in_cell = np.arange(len(users)) - links_in_earlier_cells
    columns = starts[cells[by_cell]] + places_in_cell
    user_of_column = np.zeros(starts[-1], np.int64)
    user_of_column[columns] = users[by_cell]
    cell_of_column = np.full(starts[-1], -1)
    cell_of_column[columns] = cells[by_cell]
    return RadioLinks(
        users=user_of_column,
        cells=cell_of_column,
        starts=starts,
        counts=counts,
        own_counts=np.bincount(best_cells[:, 0], minlength=cell_count),
        rho_starts=np.append(0, np.cumsum(counts * widths)),
    )
