"""Which cells listen to which users.

A *seat* is one user in one cell. A user has a seat in its own cell, and in soft handover it is a
*visitor* in up to two more. The kernels work on 16 seats at a time, so each cell's seats stand side
by side in the columns of their arrays, padded with empty ones to a multiple of 16.
"""

from typing import NamedTuple

import numpy as np

from sicbase.arrays import Floats, Ints

LANES = 16
MOST_LISTENERS = 3  # cells that listen to one user


class Seats(NamedTuple):
    """A seat is one user at one cell that listens to it.

    A cell's own users come first, by rising number, and then its visitors.
    """

    users: Ints  # (columns,); an empty seat has user 0
    cells: Ints  # (columns,); an empty seat has -1
    starts: Ints  # (cells + 1,), each cell's first column
    counts: Ints  # (cells,), of its seats that are taken
    own_counts: Ints  # (cells,), of its own users
    rho_starts: Ints  # (cells + 1,), where its rho begins in a slot's row; it has `counts` rows

    def columns_of(self, cell: int) -> slice:
        return slice(self.starts[cell], self.starts[cell] + self.counts[cell])

    def rho_of(self, cell: int, row: np.ndarray) -> np.ndarray:
        """One cell's matrix, out of all cells' in a row."""
        count, width = self.counts[cell], self.starts[cell + 1] - self.starts[cell]
        whole = row[self.rho_starts[cell] : self.rho_starts[cell + 1]]
        return whole.reshape(count, width)[:, :count]


def seats_of(mean_gains: Floats, window_db: float) -> Seats:
    """A user's cells are its best one, and the next best whose gains are within the window."""
    ranked = np.argsort(-mean_gains, axis=1, kind="stable")[:, :MOST_LISTENERS]
    gains = np.take_along_axis(mean_gains, ranked, axis=1)
    listens = (gains >= gains[:, :1] * 10 ** (-window_db / 10)) & (gains > 0) & (window_db > 0)
    listens[:, 0] = True
    users, ranks = np.nonzero(listens)
    cells, cell_count = ranked[users, ranks], mean_gains.shape[1]
    counts = np.bincount(cells, minlength=cell_count)
    widths = -(-counts // LANES) * LANES
    starts = np.append(0, np.cumsum(widths))
    by_cell = np.lexsort((users, ranks > 0, cells))
    places = np.arange(len(users)) - np.repeat(np.cumsum(counts) - counts, counts)
    columns = starts[cells[by_cell]] + places
    seated_users, seated_cells = np.zeros(starts[-1], np.int64), np.full(starts[-1], -1)
    seated_users[columns], seated_cells[columns] = users[by_cell], cells[by_cell]
    own_counts = np.bincount(ranked[:, 0], minlength=cell_count)
    rho_starts = np.append(0, np.cumsum(counts * widths))
    return Seats(seated_users, seated_cells, starts, counts, own_counts, rho_starts)
