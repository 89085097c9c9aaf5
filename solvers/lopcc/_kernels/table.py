"""Remembered bounds: what the search proved for a set of items, reused for other weights.

The cost of an order is linear in the weights. If an entry proves F for weights q', then for any
s with `s * q' <= q` the node with weights q costs at least `s * F` plus a bound for `q - s * q'`.
A second bound, for orders within the limits, needs `s >= 1`: smaller weights let more orders in.

A set has one record, with its chains and a few entries. A short search keeps the latest entries. A
long one keeps those with the most *gain*, which is what searching added to the node's own bound,
since the rest can be found again. Records fill a ring, so a full
table forgets its oldest. Each links to the previous record of its hash bucket. A link may be stale,
which only loses a record, since a record's own set is always checked.

Threads share the table. A record's version is odd while it is written: a writer who finds it so
gives up, and a reader who sees it change throws away what it has read. Nobody ever waits.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from lopcc._kernels.tree import REST, SPLIT_BOUND, SPLIT_REST, Tree, set_without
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

# A record has so many entries. In a short search, more would cost more time than they save.
FEW_ENTRIES = 3
MANY_ENTRIES = 8

# The words of a record's header follow.
VERSION = 0
# This word has a bit for each item of the record's set.
SET = 1
# From here on, each entry has a word for its bound.
BOUND = 2
# After those, each has one for its bound for orders within the limits, and then one for its gain.
_NO_GAIN = -1.0
"""The gain of an entry that is not in use."""

# This share of the best entry is split off before the triples bound the rest of the weights.
_SPLIT = 0.8

# The slots of `BoundTable.counts`, which are a cache line apart, follow.

# This slot counts the records that were ever added.
STORED = 0
# This slot counts those that were copied from a smaller table and are in no bucket yet.
UNLINKED = 8

_LINKS_FOLLOWED = 6
# This is the multiplier of Fibonacci hashing, as a signed word.
GOLDEN = 0x9E3779B97F4A7C15 - 2**64


class BoundTable(NamedTuple):
    # The table holds so many records.
    capacity: int
    # It has so many buckets, which is a power of two.
    buckets: int
    # A record's rows are its chains, and then each entry's weights and bounds.
    rows: WholeRows
    # These are the records' headers.
    words: Ints
    # This is the same memory, read as real numbers.
    reals: Floats
    # Each bucket has its newest record's number plus 1, or 0.
    newest: Ints
    # Each record has the one before it in its bucket, numbered in the same way.
    previous: Ints
    counts: Ints
    # Threads announce their work here, as `sharing` describes. It is empty for one thread.
    board: Ints


@register_jitable(forceinline=True)  # type: ignore[untyped-decorator]
def record_shape(entries: int) -> tuple[int, int]:
    """A record's rows, and the words of its header, which fills whole cache lines."""
    return 1 + 2 * entries, 8 if entries == FEW_ENTRIES else 32


def record_bytes(tree: Tree, entries: int) -> int:
    rows, words = record_shape(entries)
    # A record has one link, and two buckets if the capacity is a power of two, or else up to four.
    links = 3 if entries == FEW_ENTRIES else 5
    return rows * tree.costs.itemsize + 8 * (words + links)


def new_table(row: np.dtype[np.void], capacity: int, entries: int) -> BoundTable:
    """An empty table. Memory is touched as it fills."""
    record_rows, header = record_shape(entries)
    rows = whole_rows(record_rows * capacity, row["lanes"].shape[0], row["lanes"].base)
    words = np.zeros(header * capacity + 8, dtype=np.int64)
    # The headers start here, at the start of a cache line.
    first = (-address_of(words) // 8) % 8
    words = words[first : first + header * capacity]
    buckets = 2 << (capacity - 1).bit_length()
    newest, counts = np.zeros(buckets, dtype=np.int64), np.zeros(16, dtype=np.int64)
    previous, board = np.zeros(capacity, dtype=np.int64), np.zeros(0, dtype=np.int64)
    return BoundTable(
        capacity, buckets, rows, words, words.view(float), newest, previous, counts, board
    )


def clear(table: BoundTable) -> None:
    """Empty the table. Only the part that was used is touched, since most problems use little."""
    used = min(int(table.counts[STORED]), table.capacity)
    table.words[: len(table.words) // table.capacity * used] = 0
    table.newest[:] = table.counts[:] = 0


def enlarged(table: BoundTable, capacity: int) -> BoundTable:
    """A larger table with the records of a short search, which then links them again."""
    larger = new_table(table.rows.dtype, capacity, FEW_ENTRIES)
    used, (rows, words) = min(int(table.counts[STORED]), table.capacity), record_shape(FEW_ENTRIES)
    larger.rows["lanes"][: rows * used] = table.rows["lanes"][: rows * used]
    larger.words[: words * used] = table.words[: words * used]
    larger.counts[STORED] = larger.counts[UNLINKED] = used
    return larger


@inlined
def link_copied(table: BoundTable, entries: int) -> None:
    """Link the copied records. This is done once, before any thread shares the table."""
    if table.counts[UNLINKED]:
        for record in range(table.counts[UNLINKED]):
            _link(table, record, table.words[record_shape(entries)[1] * record + SET])
        table.counts[UNLINKED] = 0


@inlined
def _bucket(table: BoundTable, items: int) -> int:
    hashed = ((items ^ (items >> 29)) * GOLDEN) >> 32
    # The number of buckets is a power of two, so this is the remainder after dividing by it.
    return hashed & (table.buckets - 1)


@inlined
def _link(table: BoundTable, record: int, items: int) -> None:
    bucket = _bucket(table, items)
    write_shared(table.previous, record, read_shared(table.newest, bucket))
    write_shared(table.newest, bucket, record + 1)


@inlined
def _find(table: BoundTable, entries: int, items: int) -> int:
    """The record that seems to hold this set, or -1."""
    record = read_shared(table.newest, _bucket(table, items)) - 1
    for _ in range(_LINKS_FOLLOWED):
        if record < 0 or table.words[record_shape(entries)[1] * record + SET] == items:
            return record
        record = read_shared(table.previous, record) - 1
    return -1


@inlined
def fetch_children(table: BoundTable, entries: int, tree: Tree, m: int, children: int) -> None:
    """Start loading the records of these children, so that their waits for memory overlap."""
    left, (rows, words) = children, record_shape(entries)
    while left:
        item = highest_bit(left)
        left ^= 1 << item
        record = table.newest[_bucket(table, set_without(tree, m, item))] - 1
        if record >= 0:
            for word in range(0, words, 8):
                prefetch(table.words, words * record + word)
            for row in range(rows):
                prefetch(table.rows, rows * record + row)


@inlined
def _even(version: int) -> int:
    """A record's version as it was before any write that is under way."""
    return version & ~1


@inlined
def remember(
    table: BoundTable, entries: int, tree: Tree, m: int, bound: float, limited: float
) -> None:
    record, items = _find(table, entries, tree.sets[m]), tree.sets[m]
    if record < 0:
        record = add_shared(table.counts, STORED, 1) % table.capacity
    rows, words = record_shape(entries)
    header, first = words * record, rows * record
    version = _even(read_shared(table.words, header + VERSION))
    if not swap_shared(table.words, header + VERSION, version, version + 1):
        return
    is_new = table.words[header + SET] != items
    if is_new:
        table.words[header + SET], table.rows[first] = items, tree.chains[m]
        _link(table, record, items)
    if entries == MANY_ENTRIES:
        start = _replace_least_gain(table, header, is_new, bound - tree.first_bounds[m])
        end = start + 1
    elif is_new:
        # All entries are filled, so that `recall` has no count to wait for.
        start, end = 0, entries
    else:
        # The entries are replaced in turn.
        start = (version // 2) % entries
        end = start + 1
    for entry in range(start, end):
        word = header + BOUND + entry
        table.reals[word] = bound if bound < tree.largest else tree.largest
        table.reals[word + entries] = limited if limited < tree.largest else tree.largest
        table.rows[first + 1 + 2 * entry] = tree.weights[m]
        # An overflowed bound is not infinite: times a small s, it may be small.
        table.rows[first + 2 + 2 * entry] = minimum(tree.bounds[m], tree.largest)
    write_shared(table.words, header + VERSION, version + 2)


@inlined
def _replace_least_gain(table: BoundTable, header: int, is_new: bool, gain: float) -> int:
    """Choose the entry for a new bound, and note its gain. Unused entries go first, in order."""
    gains, chosen = header + BOUND + 2 * MANY_ENTRIES, 0
    for entry in range(MANY_ENTRIES):
        if is_new:
            table.reals[gains + entry] = _NO_GAIN
        chosen = choose(table.reals[gains + entry] < table.reals[gains + chosen], entry, chosen)
    table.reals[gains + chosen] = gain if gain > 0 else 0.0
    return chosen


@inlined
def recall(table: BoundTable, entries: int, tree: Tree, m: int) -> tuple[bool, Lanes, Lanes, float]:
    """Split the node's weights into s times the most promising entry's, and the row `REST`.

    Returns whether the set is known, the best bounds that any entry gives alone, that entry's part
    of a bound, and a bound for orders within the limits. It also fills in the node's chains. In a
    long search, it splits the weights once more, for the triples, by the entry with the most gain.
    """
    weights, record = tree.weights[m], _find(table, entries, tree.sets[m])
    if record >= 0:
        rows, words = record_shape(entries)
        header, first = words * record, rows * record
        version = read_shared(table.words, header + VERSION)
        alone, limited = tree.placed[m], 0.0
        # The factor is taken in the rows' precision, since that is quicker.
        safety = least(filled(weights, tree.safety))
        best_row, best_scale, best_bound = first + 1, safety, -1.0
        split_row, split_scale, most_gain = first + 1, 0.0, 0.0
        for entry in range(entries):
            row, word = first + 1 + 2 * entry, header + BOUND + entry
            if entries == MANY_ENTRIES and table.reals[word + 2 * entries] == _NO_GAIN:
                break
            # min(q / q'). Lanes where both are 0 give NaN, and `minimum` passes over them.
            scale = least(minimum(weights / table.rows[row], tree.largest))
            safe_scale = scale * safety
            alone = maximum(table.rows[row + 1] * safe_scale, alone)
            # Which entry is best cannot be predicted, so none of this may branch.
            growth = choose(safe_scale > 1.0, safe_scale, 1.0)
            found = table.reals[word + entries] * growth
            limited = choose((scale >= 1.0) & (found > limited), found, limited)
            bound = table.reals[word] * scale
            better = bound > best_bound
            best_row = choose(better, row, best_row)
            best_scale = choose(better, safe_scale, best_scale)
            best_bound = choose(better, bound, best_bound)
            if entries == MANY_ENTRIES:
                gain = table.reals[word + 2 * entries] * scale
                better = gain > most_gain
                split_row = choose(better, row, split_row)
                split_scale = choose(better, _SPLIT * safe_scale, split_scale)
                most_gain = choose(better, gain, most_gain)
        tree.scratch[REST] = weights - table.rows[best_row] * best_scale
        tree.chains[m], proven = table.rows[first], table.rows[best_row + 1] * best_scale
        if entries == MANY_ENTRIES:
            tree.scratch[SPLIT_REST] = weights - table.rows[split_row] * split_scale
            tree.scratch[SPLIT_BOUND] = table.rows[split_row + 1] * split_scale
        same_set = table.words[header + SET] == tree.sets[m]
        if same_set and read_shared(table.words, header + VERSION) == _even(version):
            return True, alone, proven, limited
    zeros = filled(weights, 0.0)
    tree.scratch[REST], tree.chains[m] = weights, zeros
    if entries == MANY_ENTRIES:
        tree.scratch[SPLIT_REST], tree.scratch[SPLIT_BOUND] = weights, zeros
    return False, tree.placed[m], zeros, 0.0
