"""The named arrays of a file that holds several, out of their structs and cells."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Union

import numpy as np

from sicbase.errors import InputError
from sicbase.tables.text import check_file_size

MAX_DEPTH = 20
"""Of structs and cells within each other."""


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
    """From its entries, counted from 0."""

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


def check_unpacked(shape: tuple[int, ...], itemsize: int = 8) -> None:
    try:
        check_file_size(f"shape {shape}", math.prod(shape) * itemsize)
    except InputError as error:
        raise ValueError(str(error)) from None


def flattened(node: Node, name: str = "", *, nested: bool = True) -> dict[str, Variable]:
    """By the names that MATLAB would use. A cell of like arrays is one stack of them.

    So is a cell of such cells, or a field of each struct in a cell, unless `nested` is false. Then
    their entries stand alone, under names such as `runs{2}.rho`.
    """
    if isinstance(node, Variable):
        return {name: node}
    parts: dict[str, Node]
    if isinstance(node, dict):
        parts = {f"{name}.{field}" if name else field: part for field, part in node.items()}
    elif len(node) == 1:
        parts = {name: node[0]}
    else:
        cells = Cells(map(_merged, node) if nested else node, node.shape)
        parts = {name: _merged(cells, nested=False)}
        if isinstance(parts[name], Cells):
            parts = {f"{name}{{{k}}}": part for k, part in enumerate(node, start=1)}
    found: dict[str, Variable] = {}
    for path, part in parts.items():
        found |= flattened(part, path, nested=nested)
    return found or {name: not_numbers("nothing")}


def _merged(node: Node, *, nested: bool = True) -> Node:
    """A cell as one struct of cells, or as one array, where its entries are alike."""
    if not isinstance(node, Cells) or not node:
        return node
    entries = [_merged(entry) for entry in node] if nested else node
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
    if len(layers) == len(entries) and len({layer.shape for layer in layers}) == 1:
        return _stacked(layers, node.shape)
    return node


def _stacked(layers: list[Variable], cell_shape: tuple[int, ...]) -> Variable:
    shape = (*cell_shape, *layers[0].shape)

    def load() -> np.ndarray:
        check_unpacked(shape)
        return np.stack([layer.load() for layer in layers]).reshape(shape, order="F")

    is_complex = any(layer.is_complex for layer in layers)
    return Variable(shape, load, is_complex, len(cell_shape) + layers[0].cell_axes)
