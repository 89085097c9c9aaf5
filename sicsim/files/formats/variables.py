"""The named arrays of a file that holds several, out of their structs and cells."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import zip_longest
from typing import Union

import numpy as np

from sicbase.errors import InputError
from sicbase.tables.text import check_file_size

MAX_DEPTH = 20
"""Of structs and cells within each other."""
MAX_NUMBERS = 2**26
"""In the channels of one source. They then take 1 GiB."""


@dataclass(frozen=True)
class Variable:
    """An array that is unpacked only if it is chosen."""

    shape: tuple[int, ...]
    load: Callable[[], np.ndarray]
    is_complex: bool = False
    cell_axes: int = 0  # so many first axes count the entries of cell or struct arrays


class Cells(list["Node"]):
    """The entries of a cell or struct array, by columns as MATLAB keeps them."""

    def __init__(self, entries: Iterable["Node"], shape: Iterable[int]) -> None:
        super().__init__(entries)
        self.shape = tuple(size for size in shape if size != 1)


Node = Union[Variable, dict[str, "Node"], Cells]  # noqa: UP007 (it refers to itself)
"""An array, a struct, or a cell or struct array."""


def dense(array: np.ndarray) -> Variable:
    return Variable(array.shape, lambda: array, np.iscomplexobj(array))


def sparse(
    shape: tuple[int, ...], rows: np.ndarray, columns: np.ndarray, values: np.ndarray
) -> Variable:
    """A sparse matrix from its entries, whose rows and columns count from 0."""

    def load() -> np.ndarray:
        check_unpacked(shape)
        places = np.ravel_multi_index((rows.astype(np.int64), columns.astype(np.int64)), shape)
        if len(np.unique(places)) != len(values):
            raise ValueError("an entry is given twice")
        full = np.zeros(shape, np.result_type(values, float))
        full.flat[places] = values
        return full

    return Variable(shape, load, np.iscomplexobj(values))


def by_columns(
    shape: tuple[int, ...], rows: np.ndarray, starts: np.ndarray, values: np.ndarray
) -> Variable:
    """A sparse matrix as MATLAB keeps it: `starts` has the first entry of each column."""
    count = int(starts[-1])
    if len(starts) != shape[1] + 1 or not 0 <= count <= min(len(rows), len(values)):
        raise ValueError("the sizes of a sparse matrix do not agree")
    columns = np.searchsorted(starts, np.arange(count), side="right") - 1
    return sparse(shape, rows[:count], columns, values[:count])


def not_numbers(what: str) -> Variable:
    def load() -> np.ndarray:
        raise ValueError(f"it holds {what}, not numbers")

    return Variable((0,), load)


def unreadable(error: Exception, shape: tuple[int, ...]) -> Variable:
    """An array whose fault matters only if it is chosen."""

    def load() -> np.ndarray:
        raise error

    return Variable(shape, load)


def check_count(name: str, numbers: int) -> None:
    """Channels are held as complex numbers in double precision, however small they were stored."""
    if numbers > MAX_NUMBERS:
        raise InputError(
            f"{name}: {numbers:,} complex numbers is over the limit of {MAX_NUMBERS:,}; use fewer "
            "drops"
        )


def check_unpacked(shape: tuple[int, ...], itemsize: int = 8) -> None:
    try:
        check_file_size(f"shape {shape}", math.prod(shape) * itemsize)
    except InputError as error:
        raise ValueError(str(error)) from None


def flattened(
    node: Node, name: str = "", *, nested: bool = True, ragged: bool = False
) -> dict[str, Variable]:
    """All arrays, by the names that MATLAB would use. A cell of like arrays is one stack.

    So is a cell of such cells, or a field of each struct in a cell, unless `nested` is false. Then
    their entries stand alone, under names such as `runs{2}.rho`. With `ragged`, arrays that differ
    in length along one axis are alike too, and the shorter ones are padded with NaN.
    """
    if isinstance(node, Variable):
        return {name: node}
    parts: dict[str, Node]
    if isinstance(node, dict):
        parts = {f"{name}.{field}" if name else field: part for field, part in node.items()}
    elif len(node) == 1:
        parts = {name: node[0]}
    else:
        entries = [_merged(entry, ragged) for entry in node] if nested else node
        parts = {name: _merged(Cells(entries, node.shape), ragged, nested=False)}
        if isinstance(parts[name], Cells):
            parts = {f"{name}{{{k}}}": part for k, part in enumerate(node, start=1)}
    found: dict[str, Variable] = {}
    for path, part in parts.items():
        found |= flattened(part, path, nested=nested, ragged=ragged)
    return found or {name: not_numbers("nothing")}


def _merged(node: Node, ragged: bool, *, nested: bool = True) -> Node:
    """A cell as one struct of cells, or as one array, where its entries are alike."""
    if not isinstance(node, Cells) or not node:
        return node
    entries = [_merged(entry, ragged) for entry in node] if nested else node
    if len(entries) == 1:
        return entries[0]
    structs = [entry for entry in entries if isinstance(entry, dict)]
    if len(structs) == len(entries):
        fields = dict.fromkeys(field for struct in structs for field in struct)
        absent = not_numbers("nothing")
        return {
            field: Cells((struct.get(field, absent) for struct in structs), node.shape)
            for field in fields
        }
    layers = [entry for entry in entries if isinstance(entry, Variable)]
    if len(layers) == len(entries) and (shape := _common_shape(layers, ragged)) is not None:
        return _stacked(layers, shape, node.shape)
    return node


def _common_shape(layers: list[Variable], ragged: bool) -> tuple[int, ...] | None:
    shapes = {layer.shape for layer in layers}
    if len(shapes) == 1:
        return shapes.pop()
    shapes = {layer.shape for layer in layers if not _is_empty_matrix(layer)}
    if not ragged or not shapes or any(0 in shape for shape in shapes):
        return None
    sizes = list(zip_longest(*shapes, fillvalue=1))  # MATLAB drops last axes of length 1
    return tuple(map(max, sizes)) if sum(len(set(each)) > 1 for each in sizes) <= 1 else None


def _is_empty_matrix(layer: Variable) -> bool:
    """As MATLAB's `[]`, which is what a user without any path has."""
    return len(layer.shape) > 1 and 0 in layer.shape


def _stacked(
    layers: list[Variable], layer_shape: tuple[int, ...], cell_shape: tuple[int, ...]
) -> Variable:
    shape = (*cell_shape, *layer_shape)

    def padded(layer: Variable) -> np.ndarray:
        if layer.shape == layer_shape:
            return layer.load()
        whole = np.full(layer_shape, np.nan, complex if layer.is_complex else float)
        if not _is_empty_matrix(layer):
            sizes = layer.shape + (1,) * (len(layer_shape) - len(layer.shape))
            whole[tuple(map(slice, sizes))] = layer.load().reshape(sizes)
        return whole

    def load() -> np.ndarray:
        check_unpacked(shape)
        return np.stack([padded(layer) for layer in layers]).reshape(shape, order="F")

    is_complex = any(layer.is_complex for layer in layers)
    return Variable(shape, load, is_complex, len(cell_shape) + layers[0].cell_axes)
