"""Remembered bounds: what the search proved for a set of items, reused for other weights.

The cost of an order is linear in the weights. If an entry proves F for weights q', then for any
s with `s * q' <= q` the node with weights q costs at least `s * F` plus a bound for `q - s * q'`.
A second bound, for orders within the limits, needs `s >= 1`: smaller weights let more orders in.

Entries fill a ring, so a full table forgets its oldest. Each links to the previous entry of its
hash bucket by serial number, and a link is dead once the ring has come round past it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lopcc._kernels.bounds import blocks, copy_row
from lopcc._kernels.tree import Tree
from sicbase.arrays import Ints, Rows
from sicbase.jit import inlined, kernel
from sicbase.lanes import empty_rows, filled, least, load, maximum, minimum, store

WEIGHTS, BOUNDS, CHAINS, _ROWS = 0, 1, 2, 3  # an entry's rows

_ENTRIES_TRIED = 3  # of one set, newest first: more cost more time than they save
_LINKS_FOLLOWED = 24

_HEADER = np.dtype(
    [("set", np.uint64), ("previous", np.int64), ("bound", np.float64), ("limited", np.float64)]
)


class Table(NamedTuple):
    rows: Rows
    headers: NDArray[np.void]
    newest: Ints  # for each bucket, a serial number; 0 for none
    stored: Ints  # one number: the serial number of the last entry


def entry_bytes(tree: Tree) -> int:
    return _ROWS * int(tree.costs[0].nbytes) + _HEADER.itemsize + 8


def new_table(tree: Tree, capacity: int) -> Table:
    """An empty table for `capacity` entries, a power of two. Memory is touched as it fills."""
    return Table(
        rows=empty_rows(_ROWS * capacity, len(tree.items), tree.costs.dtype),
        headers=np.empty(capacity, dtype=_HEADER),
        newest=np.zeros(capacity, dtype=np.int64),
        stored=np.zeros(1, dtype=np.int64),
    )


def enlarged(table: Table, tree: Tree, capacity: int) -> Table:
    """A larger table with the same entries. The ring must not have come round yet."""
    larger = new_table(tree, capacity)
    larger.rows[: len(table.rows)] = table.rows
    larger.headers[: len(table.headers)] = table.headers
    _link_all(larger, int(table.stored[0]))
    return larger


@kernel
def _link_all(table: Table, count: int) -> None:
    for slot in range(count):
        _link(table, table.headers[slot]["set"])


@inlined
def _bucket(table: Table, items: np.uint64) -> int:
    mixed = np.int64((items * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(33))
    return int(mixed & (len(table.newest) - 1))


@inlined
def _link(table: Table, items: np.uint64) -> int:
    """Take the ring's next slot for this set."""
    slot = table.stored[0] & (len(table.headers) - 1)
    bucket = _bucket(table, items)
    table.stored[0] += 1
    table.headers[slot]["set"] = items
    table.headers[slot]["previous"] = table.newest[bucket]
    table.newest[bucket] = table.stored[0]
    return slot


@inlined
def remember(table: Table, tree: Tree, m: int, bound: float, limited: float) -> None:
    slot = _link(table, tree.sets[m])
    table.headers[slot]["bound"] = min(bound, tree.largest)
    table.headers[slot]["limited"] = min(limited, tree.largest)
    copy_row(tree, tree.weights, m, table.rows, _ROWS * slot + WEIGHTS)
    copy_row(tree, tree.chains, m, table.rows, _ROWS * slot + CHAINS)
    for k in blocks(tree):
        # An overflowed bound is not infinite: times a small s, it may be small.
        store(table.rows, _ROWS * slot + BOUNDS, k, minimum(load(tree.bounds, m, k), tree.largest))


@inlined
def recall(table: Table, tree: Tree, m: int, budget: float) -> tuple[int, float, float]:
    """Raise the node's bounds by the entries of its set.

    Returns the first row of the most promising entry (-1 if the set is new), its s, and a bound
    for orders within the limits.
    """
    best_row, best_scale, best_bound = -1, 0.0, -1.0
    forgotten = max(table.stored[0] - len(table.headers), 0)
    serial = table.newest[_bucket(table, tree.sets[m])]
    tried, limited = 0, 0.0
    for _ in range(_LINKS_FOLLOWED):
        if serial <= forgotten or tried == _ENTRIES_TRIED or best_bound >= budget:
            break
        slot = (serial - 1) & (len(table.headers) - 1)
        header = table.headers[slot]
        serial = header["previous"]
        if header["set"] != tree.sets[m]:
            continue
        tried += 1
        scale = _largest_scale(tree, m, table.rows, _ROWS * slot + WEIGHTS)
        if scale >= 1.0:
            limited = max(limited, header["limited"] * max(scale * tree.safety, 1.0))
        scale *= tree.safety
        for k in blocks(tree):
            scaled = load(table.rows, _ROWS * slot + BOUNDS, k) * scale
            store(tree.bounds, m, k, maximum(scaled, load(tree.bounds, m, k)))
        if scale * header["bound"] > best_bound:
            best_row, best_scale, best_bound = _ROWS * slot, scale, scale * header["bound"]
    return best_row, best_scale, limited


@inlined
def _largest_scale(tree: Tree, m: int, rows: Rows, row: int) -> float:
    """min(q / q'). Lanes where both are 0 give NaN, and `minimum` passes over them."""
    scale = filled(rows, tree.largest)
    for k in blocks(tree):
        scale = minimum(load(tree.weights, m, k) / load(rows, row, k), scale)
    return 1.0 * least(scale)
