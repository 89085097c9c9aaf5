"""Remembered bounds: what the search proved for a set of items, reused for other weights.

The cost of an order is linear in the weights. If an entry proves F for weights q', then for any
s with `s * q' <= q` the node with weights q costs at least `s * F` plus a bound for `q - s * q'`.
A second bound, for orders within the limits, needs `s >= 1`: smaller weights let more orders in.

A set has one record, with its chains and its latest few entries. Records fill a ring, so a full
table forgets its oldest. Each links to the previous record of its hash bucket. A link may be stale,
which only loses a record, since a record's own set is always checked.

Threads share the table. A record's version is odd while it is written: a writer who finds it so
gives up, and a reader who sees it change throws away what it has read. Nobody ever waits.
"""

from typing import NamedTuple

import numpy as np

from lopcc._kernels.tree import REST, Tree, set_without
from sicbase.arrays import Floats, Ints
from sicbase.jit import inlined
from sicbase.lanes import Lanes, address_of, choose, filled, highest_bit, least, maximum, minimum
from sicbase.pointers import (
    WholeRows,
    add_shared,
    prefetch,
    read_shared,
    swap_shared,
    whole_rows,
    write_shared,
)

# A record has so many entries. More would cost more time than they save.
ENTRIES = 3
# A record's rows are its chains, and then each entry's weights and bounds.
ROWS = 1 + 2 * ENTRIES

# The words of a record's header.
VERSION = 0
# This word has a bit for each item of the record's set.
SET = 1
# This word and the next two hold each entry's bound.
BOUND = 2
# This word and the next two hold each entry's bound for orders within the limits.
LIMITED = 5
WORDS = 8

# The slots of `Table.counts`, which are a cache line apart, follow.

# This slot counts the records that were ever added.
STORED = 0
# This slot counts those that were copied from a smaller table and are in no bucket yet.
UNLINKED = 8

_LINKS_FOLLOWED = 6
# This is the multiplier of Fibonacci hashing, as a signed word.
GOLDEN = 0x9E3779B97F4A7C15 - 2**64


class Table(NamedTuple):
    # The table holds so many records, which is a power of two.
    capacity: int
    rows: WholeRows
    # These are the records' headers.
    words: Ints
    # This is the same memory, read as real numbers.
    reals: Floats
    # Each bucket has its newest record's number plus 1, or 0. There are two buckets for a record.
    newest: Ints
    # Each record has the one before it in its bucket, numbered in the same way.
    previous: Ints
    counts: Ints
    # Threads announce their work here, as `sharing` describes. It is empty for one thread.
    board: Ints


def record_bytes(tree: Tree) -> int:
    return ROWS * tree.costs.itemsize + 8 * (WORDS + 3)


def new_table(row: np.dtype[np.void], capacity: int) -> Table:
    """An empty table. Memory is touched as it fills."""
    rows = whole_rows(ROWS * capacity, row["lanes"].shape[0], row["lanes"].base)
    words = np.zeros(WORDS * (capacity + 1), dtype=np.int64)
    # The headers start here, so that each of them fills one cache line.
    first = (-address_of(words) // 8) % WORDS
    words = words[first : first + WORDS * capacity]
    newest, counts = np.zeros(2 * capacity, dtype=np.int64), np.zeros(16, dtype=np.int64)
    previous, board = np.zeros(capacity, dtype=np.int64), np.zeros(0, dtype=np.int64)
    return Table(capacity, rows, words, words.view(float), newest, previous, counts, board)


def clear(table: Table) -> None:
    """Empty the table. Only the part that was used is touched, since most problems use little."""
    used = min(int(table.counts[STORED]), table.capacity)
    table.words[: WORDS * used] = 0
    table.newest[:] = table.counts[:] = 0


def enlarged(table: Table, capacity: int) -> Table:
    """A larger table with the same records, which the search links again."""
    larger = new_table(table.rows.dtype, capacity)
    used = min(int(table.counts[STORED]), table.capacity)
    larger.rows["lanes"][: ROWS * used] = table.rows["lanes"][: ROWS * used]
    larger.words[: WORDS * used] = table.words[: WORDS * used]
    larger.counts[STORED] = larger.counts[UNLINKED] = used
    return larger


@inlined
def link_copied(table: Table) -> None:
    """Link the copied records. This is done once, before any thread shares the table."""
    if table.counts[UNLINKED]:
        for record in range(table.counts[UNLINKED]):
            _link(table, record, table.words[WORDS * record + SET])
        table.counts[UNLINKED] = 0


@inlined
def _bucket(table: Table, items: int) -> int:
    hashed = ((items ^ (items >> 29)) * GOLDEN) >> 32
    # The number of buckets is a power of two, so this is the remainder after dividing by it.
    return hashed & (2 * table.capacity - 1)


@inlined
def _link(table: Table, record: int, items: int) -> None:
    bucket = _bucket(table, items)
    write_shared(table.previous, record, read_shared(table.newest, bucket))
    write_shared(table.newest, bucket, record + 1)


@inlined
def _find(table: Table, items: int) -> int:
    """The record that seems to hold this set, or -1."""
    record = read_shared(table.newest, _bucket(table, items)) - 1
    for _ in range(_LINKS_FOLLOWED):
        if record < 0 or table.words[WORDS * record + SET] == items:
            return record
        record = read_shared(table.previous, record) - 1
    return -1


@inlined
def fetch_children(table: Table, tree: Tree, m: int, children: int) -> None:
    """Start loading the records of these children, so that their waits for memory overlap."""
    left = children
    while left:
        item = highest_bit(left)
        left ^= 1 << item
        record = table.newest[_bucket(table, set_without(tree, m, item))] - 1
        if record >= 0:
            prefetch(table.words, WORDS * record)
            for row in range(ROWS):
                prefetch(table.rows, ROWS * record + row)


@inlined
def _even(version: int) -> int:
    """A record's version as it was before any write that is under way."""
    return version & ~1


@inlined
def remember(table: Table, tree: Tree, m: int, bound: float, limited: float) -> None:
    record, items = _find(table, tree.sets[m]), tree.sets[m]
    if record < 0:
        record = add_shared(table.counts, STORED, 1) & (table.capacity - 1)
    header, first = WORDS * record, ROWS * record
    version = _even(read_shared(table.words, header + VERSION))
    if not swap_shared(table.words, header + VERSION, version, version + 1):
        return
    # The entries are replaced in turn.
    start = (version // 2) % ENTRIES
    end = start + 1
    if table.words[header + SET] != items:
        table.words[header + SET], table.rows[first] = items, tree.chains[m]
        _link(table, record, items)
        # A new record has all entries filled, so that `recall` has no count to wait for.
        start, end = 0, ENTRIES
    for entry in range(start, end):
        table.reals[header + BOUND + entry] = bound if bound < tree.largest else tree.largest
        table.reals[header + LIMITED + entry] = limited if limited < tree.largest else tree.largest
        table.rows[first + 1 + 2 * entry] = tree.weights[m]
        # An overflowed bound is not infinite: times a small s, it may be small.
        table.rows[first + 2 + 2 * entry] = minimum(tree.bounds[m], tree.largest)
    write_shared(table.words, header + VERSION, version + 2)


@inlined
def recall(table: Table, tree: Tree, m: int) -> tuple[bool, Lanes, Lanes, float]:
    """Split the node's weights into s times the most promising entry's, and the row `REST`.

    Returns whether the set is known, the best bounds that any entry gives alone, that entry's part
    of a bound, and a bound for orders within the limits. It also fills in the node's chains.
    """
    weights, record = tree.weights[m], _find(table, tree.sets[m])
    if record >= 0:
        header, first = WORDS * record, ROWS * record
        version = read_shared(table.words, header + VERSION)
        alone, limited = tree.placed[m], 0.0
        # The factor is taken in the rows' precision, since that is quicker.
        safety = least(filled(weights, tree.safety))
        best_row, best_scale, best_bound = first + 1, safety, -1.0
        for entry in range(ENTRIES):
            row = first + 1 + 2 * entry
            # min(q / q'). Lanes where both are 0 give NaN, and `minimum` passes over them.
            scale = least(minimum(weights / table.rows[row], tree.largest))
            safe_scale = scale * safety
            alone = maximum(table.rows[row + 1] * safe_scale, alone)
            # Which entry is best cannot be predicted, so none of this may branch.
            growth = choose(safe_scale > 1.0, safe_scale, 1.0)
            found = table.reals[header + LIMITED + entry] * growth
            limited = choose((scale >= 1.0) & (found > limited), found, limited)
            bound = table.reals[header + BOUND + entry] * scale
            better = bound > best_bound
            best_row = choose(better, row, best_row)
            best_scale = choose(better, safe_scale, best_scale)
            best_bound = choose(better, bound, best_bound)
        tree.scratch[REST] = weights - table.rows[best_row] * best_scale
        tree.chains[m], proven = table.rows[first], table.rows[best_row + 1] * best_scale
        same_set = table.words[header + SET] == tree.sets[m]
        if same_set and read_shared(table.words, header + VERSION) == _even(version):
            return True, alone, proven, limited
    tree.scratch[REST], tree.chains[m] = weights, filled(weights, 0.0)
    return False, tree.placed[m], filled(weights, 0.0), 0.0
