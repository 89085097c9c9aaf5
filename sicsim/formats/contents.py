"""What one file holds, told by its content: matrices, each a rho or costs and weights."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from lopcc import Problem
from sicbase.arrays import Floats
from sicbase.errors import InputError
from sicbase.tables.grid import Grid, cell_error, parse_grid
from sicbase.tables.numbers import Decimal
from sicbase.tables.shapes import Kind, check_entries, classify, weights_and_costs
from sicbase.tables.text import MAX_ITEMS, decode, too_many_items
from sicsim.formats.archives import Archive, is_zip
from sicsim.formats.gams import is_gams, parse_gams
from sicsim.formats.matlab import is_matlab, parse_matlab
from sicsim.formats.numpy_files import is_npy, parse_npy
from sicsim.receiver.radio import Radio

MAX_STACK = 1_000_000


@dataclass(frozen=True)
class Hints:
    """What settles a file that could be read in two ways. Each has a flag of the same name."""

    kind: Kind | None = None
    decimal: Decimal | None = None
    variable: str | None = None
    stack_axis: Literal["first", "last"] | None = None


@dataclass(frozen=True)
class Matrix:
    """A checked rho, or costs and weights. `grid.name` is the file, with `[k]` for a stack's k."""

    kind: Kind
    grid: Grid

    @property
    def name(self) -> str:
        return self.grid.name

    def rho(self, users: int) -> Floats:
        self._check_size(users)
        return self.grid.values[:users, :users]

    def problem(
        self,
        radio: Radio,
        users: int | None,
        limit: float | None = None,
        *,
        allow_negative: bool = False,
    ) -> Problem:
        """The problem of the first `users`. With no `limit`, only rho has one: the radio's."""
        if self.kind == "costs":
            self._check_size(users or 0)
            weights, costs = weights_and_costs(self.grid, allow_negative=allow_negative)
            whole = Problem(weights, costs, limit or np.inf, allow_negative=allow_negative)
            return whole.subset(np.arange(users)) if users else whole
        rho = self.rho(users) if users else self.grid.values
        try:
            return replace(radio, max_power=limit or radio.max_power).problem(rho)
        except InputError:
            raise InputError(f"{self.name}: the ratios of its entries overflow a double") from None

    def _check_size(self, users: int) -> None:
        size = self.grid.values.shape[1]
        if users > size:
            raise InputError(f"{self.name}: the matrix has {size} users, but {users} are asked for")


def is_npz(archive: Archive) -> bool:
    """NumPy's own archives hold only .npy files, and no folders."""
    names = archive.members
    return bool(names) and all(name.endswith(".npy") and "/" not in name for name in names)


def matrices_in(name: str, data: bytes, hints: Hints) -> Iterator[Matrix | InputError]:
    """A bad matrix is yielded as its error, so that the rest of a stack can still be used."""
    try:
        if is_npy(data):
            layers = _layers(name, parse_npy(name, data), hints)
        elif is_matlab(data):
            arrays = parse_matlab(name, data)
            shapes = {variable: array.shape for variable, array in arrays.items()}
            layers = _layers(name, arrays[_chosen(name, shapes, hints)], hints)
        elif is_zip(data):
            layers = _layers(name, _from_npz(name, Archive(name, data), hints), hints)
        else:
            yield _from_text(name, data, hints)
            return
    except InputError as error:
        yield error
        return
    for index, layer in enumerate(layers):
        try:
            yield _checked(_real(name if len(layers) == 1 else f"{name}[{index}]", layer), hints)
        except InputError as error:
            yield error


def _from_text(name: str, data: bytes, hints: Hints) -> Matrix:
    if name.lower().endswith(".mat") and b"\0" in data[:20]:
        raise InputError(f"{name}: this MATLAB format is not read; save it with the option '-v7'")
    text = decode(name, data)
    if not is_gams(text):
        return _checked(parse_grid(name, text, hints.decimal), hints)
    return _checked(parse_gams(name, text, hints.decimal), replace(hints, kind=hints.kind or "rho"))


def _from_npz(name: str, archive: Archive, hints: Hints) -> np.ndarray:
    if not is_npz(archive):
        raise InputError(f"{name}: a zip inside a zip is not read; unpack the outer one")
    shapes: dict[str, tuple[int, ...]] = {}
    for member in archive.members:
        try:
            shapes[member.removesuffix(".npy")] = parse_npy(name, archive.read(member)).shape
        except InputError:
            if len(archive.members) == 1 or member == f"{hints.variable or 'rho'}.npy":
                raise
    return parse_npy(name, archive.read(_chosen(name, shapes, hints) + ".npy"))


def _chosen(name: str, shapes: Mapping[str, tuple[int, ...]], hints: Hints) -> str:
    """The variable asked for, or `rho`, or the only one that is more than a number or a vector."""
    listing = ", ".join(list(shapes)[:20]) or "none"
    if hints.variable is not None:
        if hints.variable not in shapes:
            raise InputError(f"{name}: it has no array {hints.variable}; its arrays are {listing}")
        return hints.variable
    named = [variable for variable in shapes if variable.lower() == "rho"]
    matrices = [v for v, shape in shapes.items() if sum(size > 1 for size in shape) > 1]
    for candidates in (named, matrices, list(shapes)):
        if len(candidates) == 1:
            return candidates[0]
    raise InputError(f"{name}: its numeric arrays are {listing}; choose one with --variable NAME")


def _layers(name: str, array: np.ndarray, hints: Hints) -> np.ndarray:
    """The array as a stack, with the matrices along its first axis."""
    if array.ndim not in (2, 3) or array.size == 0:
        raise InputError(f"{name}: shape {array.shape} is neither a matrix nor a stack of them")
    if array.ndim == 2:
        layers = array[None]
    else:
        first = (hints.stack_axis or _stack_axis(name, array)) == "first"
        layers = array if first else np.moveaxis(array, 2, 0)
    if max(layers.shape[1:]) > MAX_ITEMS + 2:
        raise too_many_items(name)
    if len(layers) > MAX_STACK:
        raise InputError(f"{name}: the stack is over the limit of {MAX_STACK:,} matrices")
    return layers


def _stack_axis(name: str, array: np.ndarray) -> str:
    """NumPy users stack along the first axis and MATLAB users along the last."""
    a, b, c = array.shape
    first, last = b == c, a == b
    if first and last:
        with np.errstate(all="ignore"):
            first = np.allclose(array, array.swapaxes(1, 2), 1e-5, 0)
            last = np.allclose(array, array.swapaxes(0, 1), 1e-5, 0)
    if first == last and array.size > 1:
        raise InputError(
            f"{name}: shape {array.shape} does not show which axis counts the matrices; "
            "say so with --stack-axis first or --stack-axis last"
        )
    return "first" if first else "last"


def _real(name: str, layer: np.ndarray) -> Grid:
    if np.iscomplexobj(layer) and np.any(layer.imag != 0):
        row, column = np.argwhere(layer.imag != 0)[0]
        cause = f"{complex(layer[row, column]):g} is complex; entries must be real"
        raise cell_error(name, row, column, None, cause)
    with np.errstate(all="ignore"):
        return Grid(name, layer.real.astype(float))


def _checked(grid: Grid, hints: Hints) -> Matrix:
    check_entries(grid, ~np.isfinite(grid.values), "is not a finite number")
    kind, grid = classify(grid, hints.kind)
    if kind == "rho":
        check_entries(grid, grid.values < 0, "is negative, which no entry of rho can be")
        rule = "is on the diagonal, where rho must be above zero"
        check_entries(grid, np.diag(grid.values.diagonal() == 0), rule)
    return Matrix(kind, grid)
