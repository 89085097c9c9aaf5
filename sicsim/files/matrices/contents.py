"""The matrices of one file, each a rho or costs and weights."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from lopcc import Problem
from sicbase.arrays import Floats
from sicbase.errors import InputError
from sicbase.tables.grid import NumberGrid
from sicbase.tables.numbers import COMPLEX_ADVICE
from sicbase.tables.shapes import Kind, check_entries, classify, labelled_problem, weights_and_costs
from sicbase.tables.text import MAX_ITEMS, too_many_items
from sicsim.files.accounts import Account, Report
from sicsim.files.formats.reading import Hints, read_content
from sicsim.radio.receiver.radio import Radio

MAX_STACK = 1_000_000
_CHANNELS = "for channels, give --kind channels to solve, or --channels to run"


@dataclass(frozen=True)
class Matrix:
    """A checked rho, or costs and weights. `grid.name` is the file, with `[k]` for a stack's k."""

    kind: Kind
    grid: NumberGrid
    account: Account
    variable: str | None = None  # which one was taken, if the file has several
    limits: Floats | None = None  # that the file gives with costs and weights

    @property
    def name(self) -> str:
        return self.grid.name

    @property
    def size(self) -> int:
        return self.grid.values.shape[1]

    @property
    def noun(self) -> str:
        """What its size counts."""
        return "users" if self.kind == "rho" else "items"

    def add_to(self, report: Report) -> None:
        gains = np.sqrt(self.grid.values.diagonal()) if self.kind == "rho" else None
        report.add_matrix(self.account, self.size, gains)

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
        """The problem of the first `users`. With no `limit`, rho has the radio's.

        Costs and weights have their file's limits, and `limit` too where that is lower.
        """
        if self.kind == "costs":
            self._check_size(users or 0)
            weights, costs = weights_and_costs(self.grid, allow_negative=allow_negative)
            limits = np.minimum(np.inf if self.limits is None else self.limits, limit or np.inf)
            whole = Problem(weights, costs, limits, allow_negative=allow_negative)
            return whole.subset(np.arange(users)) if users else whole
        rho = self.rho(users) if users else self.grid.values
        try:
            return replace(radio, max_power=limit or radio.max_power).problem(rho)
        except InputError:
            raise InputError(f"{self.name}: the ratios of its entries overflow a double") from None

    def _check_size(self, users: int) -> None:
        if users > self.size:
            raise InputError(
                f"{self.name}: the matrix has {self.size} {self.noun}, but {users} are asked for"
            )


def matrices_in(name: str, data: bytes, hints: Hints) -> Iterator[Matrix | InputError]:
    """A bad matrix is yielded as its error, so that the rest of a stack can still be used."""
    try:
        content = read_content(name, data, hints)
        may_be_costs = content.is_table and not content.is_rho and hints.kind != "rho"
        if may_be_costs and (labelled := labelled_problem(content.grid)):
            content = replace(content, grid=labelled[0], limits=labelled[1], is_costs=True)
        if hints.stack_axis and (content.cell_axes or content.grid.values.ndim < 3):
            flag = "--stack-axis (matrices_stack_axis)"
            content = content.with_remark(f"{flag} has no effect where there is no cube")
        if content.cell_axes:
            layers = _layers(name, content.in_one_stack(), replace(hints, stack_axis="first"))
        else:
            layers = _layers(name, content.grid.values, hints)
        if content.is_rho and not hints.kind and layers.shape[1] != layers.shape[2]:
            raise InputError(
                f"{name}: its rho has shape {layers.shape[1:]}, but must be square; if it is "
                f"costs and weights, give --kind costs; {_CHANNELS}"
            )
    except InputError as error:
        yield _explained(name, data, error)
        return
    kind = hints.kind or ("rho" if content.is_rho else "costs" if content.is_costs else None)
    assert kind == "rho" or kind == "costs" or kind is None
    for index, layer in enumerate(layers):
        label = name if len(layers) == 1 else f"{name}[{index}]"
        place = content.grid.name if content.is_table else label  # which names a sheet too
        try:
            found, grid = _checked(replace(content.grid, name=place, values=layer), kind)
            variable = content.variable if content.among_others else None
            account = content.account(grid)
            yield Matrix(found, replace(grid, name=label), account, variable, content.limits)
        except InputError as error:
            yield _explained(name, data, error)


def _explained(name: str, data: bytes, error: InputError) -> InputError:
    """A better message if the file is plain LOLIB: a title, n, and then n * n whole numbers."""
    found = re.match(rb"\s*+(?:[^\n]*[A-Za-z][^\n]*+\n)?\s*+(\d{1,4})\s([-\d\s]++)\Z", data)
    if not found or not 1 < len(found[2].split()) == int(found[1]) ** 2:
        return error
    return InputError(
        f"{name}: this seems to be a plain LOLIB matrix of {int(found[1])} items, which has costs "
        "but no weights; write its n rows of costs and then a row of n weights"
    )


def _layers(name: str, array: np.ndarray, hints: Hints) -> np.ndarray:
    """The array as a stack, with the matrices along its first axis."""
    if array.ndim not in (2, 3) or array.size == 0:
        raise InputError(
            f"{name}: shape {array.shape} is neither a matrix nor a stack of them; {_CHANNELS}"
        )
    if np.iscomplexobj(array) and array.ndim == 3 and array.imag.any():
        raise InputError(f"{name}: the array of shape {array.shape} {COMPLEX_ADVICE}")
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
    first = b == c
    last = a == b
    if first and last:
        with np.errstate(all="ignore"):
            first = np.allclose(array, array.swapaxes(1, 2), 1e-5, 0)
            last = np.allclose(array, array.swapaxes(0, 1), 1e-5, 0)
    if first == last and array.size > 1:
        raise InputError(
            f"{name}: shape {array.shape} does not show which axis counts the matrices; "
            f"say so with --stack-axis first or --stack-axis last; {_CHANNELS}"
        )
    return "first" if first else "last"


def _checked(grid: NumberGrid, asked: Kind | None) -> tuple[Kind, NumberGrid]:
    check_entries(grid, grid.values.imag != 0, COMPLEX_ADVICE)
    with np.errstate(all="ignore"):
        grid = replace(grid, values=grid.values.real.astype(float))
    check_entries(grid, ~np.isfinite(grid.values), "is not a finite number")
    kind, grid = classify(grid, asked)
    if kind == "rho":
        check_entries(grid, grid.values < 0, "is negative, which no entry of rho can be")
        rule = "is on the diagonal, where rho must be above zero"
        if not grid.values.diagonal().any():
            rule += "; this seems to be a matrix of costs, as in LOLIB: add a row of weights"
        check_entries(grid, np.diag(grid.values.diagonal() == 0), rule)
    return kind, grid
