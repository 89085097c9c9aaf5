"""A kernel's state as bare pointers, whole rows as single values, and words shared by threads.

Numba passes each array to a helper as seven words, and tests every index for being negative. For a
state of twenty arrays, that is most of the time to compile and much of the time to run. A pointer
is one word. It is indexed like a flat array, has no length, and checks nothing.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils, codegen
from numba.extending import intrinsic
from numpy.typing import DTypeLike, NDArray

from sicbase.arrays import Ints
from sicbase.lanes import Vector, address_of

State = TypeVar("State", bound=tuple[Any, ...])

_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
PIECE_LANES = 16 if "+avx512f" in _FEATURES.split(",") else 8
"""The lanes of single precision that a loop with many variables can keep in registers."""

WholeRows = Any
"""From `whole_rows`. Through a pointer, `rows[i]` is row i as `Lanes`, to read or to assign."""


def whole_rows(count: int, lanes: int, dtype: DTypeLike) -> NDArray[Any]:
    """Uninitialised rows, aligned to their size. `rows["lanes"]` is a plain matrix of them.

    The width is part of the type, so a kernel is compiled for it and has no loops over vectors.
    """
    row = np.dtype([("lanes", dtype, (lanes,))])
    raw = np.empty((count + 1) * row.itemsize, dtype=np.uint8)
    start = -address_of(raw) % row.itemsize
    return raw[start : start + count * row.itemsize].view(row)


def _pointer_type(field: Any) -> Any:
    if not isinstance(field, types.Array):
        return field
    if isinstance(field.dtype, types.Record):
        lanes = field.dtype.typeof("lanes")
        return types.CPointer(Vector(lanes.dtype, lanes.shape[0]))
    return types.CPointer(field.dtype)


def _as_pointers(typing: Any, state: Any) -> Any:
    light = types.BaseTuple.from_types(
        [_pointer_type(field) for field in state], state.instance_class
    )

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = []
        for index, (field, wanted) in enumerate(zip(state, light, strict=True)):
            value = builder.extract_value(arguments[0], index)
            if field != wanted:
                data = context.make_array(field)(context, builder, value).data
                value = builder.bitcast(data, context.get_value_type(wanted))
            values.append(value)
        return context.make_tuple(builder, light, values)

    return light(state), lower


def _lanes_of(typing: Any, rows: Any, row: Any) -> Any:
    numbers = types.CPointer(rows.dtype.dtype)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(
            builder.gep(arguments[0], [arguments[1]]), context.get_value_type(numbers)
        )

    return numbers(rows, types.intp), lower


def _pieces_of(typing: Any, rows: Any) -> Any:
    pieces = types.CPointer(Vector(rows.dtype.dtype, PIECE_LANES))

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(pieces))

    return pieces(rows), lower


def _prefetch(typing: Any, pointer: Any, index: Any) -> Any:
    size = (
        pointer.dtype.count * pointer.dtype.dtype.bitwidth // 8
        if isinstance(pointer.dtype, Vector)
        else 1
    )

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        byte = ir.IntType(8).as_pointer()
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [byte, word, word, word])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        start = builder.bitcast(builder.gep(arguments[0], [arguments[1]]), byte)
        for offset in range(0, size, 64):  # to read, into the second-level cache, as data
            builder.call(fetch, [builder.gep(start, [word(offset)]), word(0), word(2), word(1)])
        return context.get_dummy_value()

    return types.none(pointer, types.intp), lower


def _atomic(arity: int, result: Any, emit: Callable[..., Any]) -> Any:
    """An intrinsic on the word `words[index]`, with none, one or two more arguments."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = emit(builder, builder.gep(arguments[0], [arguments[1]]), *arguments[2:])
        return context.get_dummy_value() if result == types.none else value

    def typed(words: Any) -> Any:
        return result(words, *[types.int64] * (arity + 1)), lower

    typings: list[Any] = [
        lambda typing, words, index: typed(words),
        lambda typing, words, index, a: typed(words),
        lambda typing, words, index, a, b: typed(words),
    ]
    return intrinsic(typings[arity])


def _read_after(builder: ir.IRBuilder, word: Any) -> Any:
    builder.fence("acquire")
    return builder.load_atomic(word, "acquire", 8)


def _swap_if(builder: ir.IRBuilder, word: Any, old: Any, new: Any) -> Any:
    swapped = builder.extract_value(builder.cmpxchg(word, old, new, "acq_rel", "monotonic"), 1)
    builder.fence("release")
    return swapped


as_pointers: Callable[[State], State] = intrinsic(_as_pointers)
"""The same named tuple, with a pointer for each C-contiguous array."""
lanes_of: Callable[[WholeRows, int], Any] = intrinsic(_lanes_of)
"""lanes_of(rows, row): a pointer to that row's numbers."""
pieces_of: Callable[[WholeRows], WholeRows] = intrinsic(_pieces_of)
"""The same memory as rows of `PIECE_LANES` lanes, so that each row becomes several pieces."""
prefetch: Callable[[Any, int], None] = intrinsic(_prefetch)
"""prefetch(pointer, index): start loading that element or row into the cache."""
read_shared: Callable[[Ints, int], int] = _atomic(0, types.int64, _read_after)
"""read_shared(words, index): no read before or after it changes places with it."""
write_shared: Callable[[Ints, int, int], None] = _atomic(
    1, types.none, lambda builder, word, value: builder.store_atomic(value, word, "release", 8)
)
"""write_shared(words, index, value): whoever reads the value sees all earlier writes."""
add_shared: Callable[[Ints, int, int], int] = _atomic(
    1, types.int64, lambda builder, word, value: builder.atomic_rmw("add", word, value, "monotonic")
)
"""add_shared(words, index, value): returns the word as it was."""
swap_shared: Callable[[Ints, int, int, int], bool] = _atomic(2, types.boolean, _swap_if)
"""swap_shared(words, index, old, new): True if the word was `old`, and so is `new` now."""
