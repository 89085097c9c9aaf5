"""The named arrays of a file that holds several, and which of them is meant."""

import math
import re
from collections.abc import Callable, Mapping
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
    stacked: bool = False  # the first axis counts the entries of a cell or struct array


Node = Union[Variable, dict[str, "Node"], list["Node"]]  # noqa: UP007 (it refers to itself)
"""An array, a struct, or a cell or struct array."""


def dense(array: np.ndarray) -> Variable:
    return Variable(array.shape, lambda: array)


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

    return Variable(shape, load)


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


def check_unpacked(shape: tuple[int, ...], itemsize: int = 8) -> None:
    try:
        check_file_size(f"shape {shape}", math.prod(shape) * itemsize)
    except InputError as error:
        raise ValueError(str(error)) from None


def flattened(node: Node, name: str = "") -> dict[str, Variable]:
    """By the names that MATLAB would use. A cell of like arrays is one stack of them."""
    if isinstance(node, Variable):
        return {name: node}
    if isinstance(node, dict):
        parts = {f"{name}.{field}" if name else field: part for field, part in node.items()}
    elif len(node) == 1:
        parts = {name: node[0]}
    elif node and all(isinstance(part, dict) for part in node):
        structs = [part for part in node if isinstance(part, dict)]
        fields = dict.fromkeys(field for each in structs for field in each)
        absent = not_numbers("nothing")
        parts = {f"{name}.{field}": [s.get(field, absent) for s in structs] for field in fields}
    elif stack := _stacked(node):
        return {name: stack}
    else:
        parts = {f"{name}{{{k}}}": part for k, part in enumerate(node, start=1)}
    found = {k: v for path, part in parts.items() for k, v in flattened(part, path).items()}
    return found or {name: not_numbers("nothing")}


def _stacked(parts: list[Node]) -> Variable | None:
    layers = [part for part in parts if isinstance(part, Variable)]
    if len(layers) < len(parts) or len({layer.shape for layer in layers}) != 1:
        return None
    shape = (len(layers), *layers[0].shape)

    def load() -> np.ndarray:
        check_unpacked(shape)
        return np.stack([layer.load() for layer in layers])

    return Variable(shape, load, stacked=True)


def chosen(name: str, variables: Mapping[str, Variable], asked: str | None, usual: str) -> str:
    """The variable asked for, or the one with the usual name, or the only matrix.

    If anything has the usual name, even a struct or a text, nothing outside it is taken.
    """
    listing = ", ".join(list(variables)[:20]) or "none"
    wanted = (asked or usual).lower()
    named = [each for each in variables if wanted in re.split(r"[.{]", each.lower())]
    if asked in variables:
        return str(asked)
    if asked is not None and not named:
        raise InputError(f"{name}: it has no array {asked}; its arrays are {listing}")
    among = named or [each for each, variable in variables.items() if variable.shape != (0,)]
    matrices = [each for each in among if _is_matrix(variables[each])]
    outermost = [each for each in matrices if not re.search(r"[.{]", each)]
    outermost = [each for each in outermost if not variables[each].stacked]
    square = len(outermost) == 1 and len(set(variables[outermost[0]].shape)) == 1
    exact = [each for each in named if each.lower() == wanted]
    for candidates in (exact, matrices, outermost if square else [], among):
        if len(candidates) == 1:
            return candidates[0]
    raise InputError(f"{name}: its arrays are {listing}; choose one with --variable NAME")


def _is_matrix(variable: Variable) -> bool:
    return sum(size > 1 for size in variable.shape[variable.stacked :]) > 1
