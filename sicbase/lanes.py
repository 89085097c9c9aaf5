"""A cache line of numbers as one value, for loops too short for the compiler to vectorise.

A vector has 8 lanes in double precision and 16 in single. LLVM maps it to whatever vector
instructions the processor has. Vectors are loaded from C-contiguous matrices whose rows are padded
to whole vectors; nothing is bounds-checked. Where an operation takes a vector second, a number may
stand for it.
"""

import ctypes
import operator
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike, NDArray

from sicbase.arrays import Ints, Rows

T = TypeVar("T")

_VECTOR_BYTES = 64
_INT32, _INT64 = ir.IntType(32), ir.IntType(64)


class Lanes(Protocol):
    """A vector, with arithmetic lane by lane."""

    def __add__(self, other: "Lanes | float") -> "Lanes": ...
    def __sub__(self, other: "Lanes | float") -> "Lanes": ...
    def __mul__(self, other: "Lanes | float") -> "Lanes": ...
    def __truediv__(self, other: "Lanes | float") -> "Lanes": ...


def address_of(array: NDArray[Any]) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(array.data))  # quicker than .ctypes


def empty_rows(rows: int, columns: int, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """An uninitialised matrix, padded to whole vectors and starting on a cache line."""
    size = np.dtype(dtype).itemsize
    vector = _VECTOR_BYTES // size
    width = -(-columns // vector) * vector
    raw = np.empty(rows * width + vector, dtype)
    start = -address_of(raw) // size % vector
    return raw[start : start + rows * width].reshape(rows, width)


def zero_rows(rows: int, columns: int) -> NDArray[np.float32]:
    """A matrix of zeros in single precision, padded as `empty_rows` pads it."""
    matrix = empty_rows(rows, columns, np.float32)
    matrix[:] = 0
    return matrix


class Vector(types.Type):  # type: ignore[misc]
    """Numba's type for `Lanes`: a cache line of them, unless a count is given."""

    def __init__(self, dtype: Any, count: int | None = None) -> None:
        self.dtype = dtype
        self.count = count or 8 * _VECTOR_BYTES // dtype.bitwidth
        super().__init__(name=f"Lanes({dtype}, {self.count})")


class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.count))


register_model(Vector)(_Model)


def _shuffle(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INT32, len(lanes))(lanes))


def _broadcast(context: Any, builder: Any, value: Any, given: Any, vector: Vector) -> Any:
    if given == vector:
        return value
    number = context.cast(builder, value, given, vector.dtype)
    first = builder.insert_element(context.get_value_type(vector)(ir.Undefined), number, _INT32(0))
    return _shuffle(builder, first, [0] * vector.count)


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Numba's form of a function that emits code for vectors. Numbers are made vectors first."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = signature.args[0]
        operands = zip(arguments, signature.args, strict=True)
        return emit(builder, *(_broadcast(context, builder, *each, vector) for each in operands))

    return lower


def _operation(arity: int, emit: Callable[..., Any], result: Any = lambda vector: vector) -> Any:
    """An intrinsic on one to three vectors, from a function that emits its code."""
    lower = _lowering(emit)
    typings: list[Any] = [
        lambda typing, a: (result(a)(a), lower),
        lambda typing, a, b: (result(a)(a, b), lower),
        lambda typing, a, b, c: (result(a)(a, b, c), lower),
    ]
    return intrinsic(typings[arity - 1])


def _reduction(combine: Callable[[Any, Any, Any], Any]) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        while (half := vector.type.count // 2) > 0:
            low = _shuffle(builder, vector, list(range(half)))
            vector = combine(builder, low, _shuffle(builder, vector, list(range(half, 2 * half))))
        return builder.extract_element(vector, _INT32(0))

    return _operation(1, emit, lambda vector: vector.dtype)


def _minimum(builder: Any, new: Any, old: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", new, old), new, old)


def _maximum(builder: Any, new: Any, old: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", new, old), new, old)


def _call(builder: Any, llvm_intrinsic: str, *vectors: Any) -> Any:
    kind = vectors[0].type
    name = f"llvm.{llvm_intrinsic}.v{kind.count}f{8 * _VECTOR_BYTES // kind.count}"
    signature = ir.FunctionType(kind, [kind] * len(vectors))
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), vectors)


def _kept_where_below(builder: Any, vector: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), vector, vector.type(None))


def _bits_below(builder: Any, a: Any, b: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(a.type.count))
    return builder.zext(bits, _INT64) if a.type.count < 64 else builder.trunc(bits, _INT64)


def _any_below(builder: Any, a: Any, b: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(a.type.count))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _last_below(typing: Any, vector: Any, limit: Any, end: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        below = builder.fcmp_ordered(
            "<", arguments[0], _broadcast(context, builder, arguments[1], limit, vector)
        )
        word = ir.IntType(max(vector.count, 64))
        bits = builder.zext(builder.bitcast(below, ir.IntType(vector.count)), word)
        # Shifting the lanes from `end` on out at the top leaves the wanted one highest.
        spare = builder.sub(word(word.width), builder.zext(arguments[2], word))
        zeros = builder.trunc(builder.ctlz(builder.shl(bits, spare), ir.IntType(1)(0)), _INT64)
        lane = builder.sub(builder.sub(arguments[2], _INT64(1)), zeros)
        return builder.select(builder.icmp_signed(">", arguments[2], _INT64(0)), lane, _INT64(-1))

    return types.int64(vector, limit, types.int64), lower


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    matrix = context.make_array(signature.args[0])(context, builder, arguments[0])
    row_start = builder.mul(arguments[1], builder.extract_value(matrix.shape, 1))
    element = builder.gep(matrix.data, [builder.add(row_start, arguments[2])])
    vector = context.get_value_type(Vector(signature.args[0].dtype))
    return builder.bitcast(element, vector.as_pointer())


def _load(typing: Any, matrix: Any, row: Any, column: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return Vector(matrix.dtype)(matrix, types.intp, types.intp), lower


def _store(typing: Any, matrix: Any, row: Any, column: Any, value: Any) -> Any:
    vector = Vector(matrix.dtype)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # Without the fence, storing `maximum(new, old)` over `old` becomes a masked store, which
        # takes dozens of cycles on AMD Zen.
        lanes = _broadcast(context, builder, arguments[3], value, vector)
        fenced = _call(builder, "arithmetic.fence", lanes)
        builder.store(fenced, _address(context, builder, signature, arguments), align=4)
        return context.get_dummy_value()

    return types.none(matrix, types.intp, types.intp, value), lower


def _copy_transposed(
    typing: Any, source: Any, source_row: Any, target: Any, target_row: Any, column: Any
) -> Any:
    count = Vector(source.dtype).count
    half = count // 2
    interleavings = [
        [start + lane + side for lane in range(half) for side in (0, count)] for start in (0, half)
    ]

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def address(kind: Any, matrix: Any, row: Any, offset: int, column: Any) -> Any:
            place = matrix, builder.add(row, _INT64(offset)), column
            return _address(context, builder, types.none(kind), place)

        read, read_row, written, written_row, first_column = arguments
        rows = [
            builder.load(address(source, read, read_row, k, _INT64(0)), align=4)
            for k in range(count)
        ]
        # Interleaving the upper rows with the lower ones, once for each bit of the count, turns
        # the block over.
        for _ in range(count.bit_length() - 1):
            rows = [
                builder.shuffle_vector(upper, lower_row, ir.VectorType(_INT32, count)(lanes))
                for upper, lower_row in zip(rows[:half], rows[half:], strict=True)
                for lanes in interleavings
            ]
        for k, row in enumerate(rows):
            builder.store(row, address(target, written, written_row, k, first_column), align=4)
        return context.get_dummy_value()

    return types.none(source, types.intp, target, types.intp, types.intp), lower


def _filled(typing: Any, matrix: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _broadcast(context, builder, arguments[1], value, signature.return_type)

    return (matrix if isinstance(matrix, Vector) else Vector(matrix.dtype))(matrix, value), lower


def _lane_count(typing: Any, matrix: Any) -> Any:
    return types.int64(matrix), lambda *_: _INT64(Vector(matrix.dtype).count)


def _highest_bit(typing: Any, bits: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.sub(_INT64(63), builder.ctlz(arguments[0], ir.IntType(1)(0)))

    return types.int64(types.int64), lower


def _lowest_bit(typing: Any, bits: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.int64), lower


def _count_bits(typing: Any, bits: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.int64), lower


def _choose(typing: Any, condition: Any, a: Any, b: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        chosen = builder.select(*arguments)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    kind = typing.unify_types(types.unliteral(a), types.unliteral(b))
    return kind(types.boolean, kind, kind), lower


def _is_set(typing: Any, flag: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = arguments[0]
        if isinstance(flag, types.Array):
            data = context.make_array(flag)(context, builder, data).data
        return builder.icmp_signed("!=", builder.load_atomic(data, "monotonic", 8), _INT64(0))

    return types.boolean(flag), lower


def _define_operator(symbol: Callable[[Any, Any], Any], emit: Callable[..., Any]) -> None:
    """With the low-level interface, since `overload` would compile a function for each use."""

    @type_callable(symbol)  # type: ignore[untyped-decorator]
    def result_type(context: Any) -> Any:
        return lambda a, b: a if isinstance(a, Vector) else None

    lower_builtin(symbol, Vector, types.Any)(_lowering(emit))


_define_operator(operator.add, ir.IRBuilder.fadd)
_define_operator(operator.sub, ir.IRBuilder.fsub)
_define_operator(operator.mul, ir.IRBuilder.fmul)
_define_operator(operator.truediv, ir.IRBuilder.fdiv)

lane_count: Callable[[Rows], int] = intrinsic(_lane_count)
"""The lanes in a vector of this matrix."""
load: Callable[[Rows, int, int], Lanes] = intrinsic(_load)
"""load(matrix, row, column): the vector that starts there."""
store: Callable[[Rows, int, int, Lanes | float], None] = intrinsic(_store)
copy_transposed: Callable[[Rows, int, Rows, int, int], None] = intrinsic(_copy_transposed)
"""copy_transposed(source, row, target, row, column): a square of vectors, with rows for columns."""
filled: Callable[[Rows | Lanes, float], Lanes] = intrinsic(_filled)
"""filled(like, value): a vector like that vector or that matrix's, with `value` in every lane."""
minimum: Callable[[Lanes, Lanes | float], Lanes] = _operation(2, _minimum)
"""minimum(new, old). Where `new` is NaN, `old` stays; so too in `maximum`."""
maximum: Callable[[Lanes, Lanes | float], Lanes] = _operation(2, _maximum)
kept_where_below: Callable[[Lanes, Lanes, Lanes | float], Lanes] = _operation(3, _kept_where_below)
"""kept_where_below(vector, a, b): `vector` in the lanes where a < b, and 0 in the others."""
bits_below: Callable[[Lanes, Lanes | float], int] = _operation(
    2, _bits_below, lambda _: types.int64
)
"""A bit for each of the first 64 lanes where a < b."""
any_below: Callable[[Lanes, Lanes | float], bool] = _operation(
    2, _any_below, lambda _: types.boolean
)
last_below: Callable[[Lanes, float, int], int] = intrinsic(_last_below)
"""last_below(vector, limit, end): the last lane before `end` that is below the limit, or < 0."""
multiply_add: Callable[[Lanes, Lanes | float, Lanes], Lanes] = _operation(
    3, lambda builder, *vectors: _call(builder, "fmuladd", *vectors)
)
"""a * b + c. Its last bit depends on the processor, so the solvers do without it."""
choose: Callable[[bool, T, T], T] = intrinsic(_choose)
"""choose(condition, a, b): `a if condition else b`, without a branch."""
highest_bit: Callable[[int], int] = intrinsic(_highest_bit)
lowest_bit: Callable[[int], int] = intrinsic(_lowest_bit)
count_bits: Callable[[int], int] = intrinsic(_count_bits)
absolute: Callable[[Lanes], Lanes] = _operation(1, lambda builder, a: _call(builder, "fabs", a))
total: Callable[[Lanes], float] = _reduction(ir.IRBuilder.fadd)
least: Callable[[Lanes], float] = _reduction(_minimum)
is_set: Callable[[Ints], bool] = intrinsic(_is_set)
"""Read a flag that another thread sets. The compiler may not move this read out of a loop."""
