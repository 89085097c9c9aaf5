"""Solving what users' files hold, one matrix or drop at a time."""

import contextlib
import math
import os
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

import lopcc
from sicbase.errors import InputError
from sicbase.options import Options
from sicsim.api.making import drop_of
from sicsim.api.serving import make_receiver
from sicsim.common.output import Row
from sicsim.common.progress import Progress
from sicsim.files.accounts import Report
from sicsim.files.channels.responses import Channels, channels_in
from sicsim.files.formats.reading import Hints
from sicsim.files.matrices.contents import Matrix, matrices_in
from sicsim.files.matrices.finding import mixed_kinds, scan_files
from sicsim.radio.channel.cases import VECTORS_CASE
from sicsim.radio.receiver.base import Receiver
from sicsim.radio.receiver.kinds import Kind, kind_of
from sicsim.radio.receiver.matched_sic import MatchedSic
from sicsim.scenario.checking.limits import MAX_WINDOW_USERS, check_rho_is_enough
from sicsim.scenario.inputs.functions import own_filters
from sicsim.scenario.keys import Scenario
from sicsim.scenario.stages import Stages
from sicsim.scenario.units import given_keys, in_dbm

_Item = Matrix | Channels  # the channels of one drop

# Up to this size, the exact search alone ends long before GRASP would have been compiled.
_SMALL_PROBLEM = 18
_REMIND_EVERY_S = 10

_METHODS_THAT_TAKE = {
    "seed": ("exact", "mip", "grasp", "iterated-greedy"),
    "iterations": ("grasp", "iterated-greedy"),
    "memory_mb": ("exact", "mip"),
    "node_limit": ("exact", "mip"),
    "threads": ("exact", "mip"),
}


@dataclass(frozen=True)
class Request:
    """`keys` has the radio's parameters, and `search` the keywords of `lopcc.solve`."""

    paths: Sequence[Path]
    hints: Hints
    keys: Scenario
    users: int | None
    case: str | None
    method: str
    search: Mapping[str, Any]

    def answers(self, progress: Progress) -> Iterator[Row]:
        """What cannot be solved is reported, and the rest goes on."""
        kinds: dict[Any, str] = {}
        for number, item in self._items(progress):
            try:
                if isinstance(item, InputError):
                    raise item
                yield self._answer(item, number, progress)
            except InputError as error:
                progress.bad_input(str(error))
                continue
            kinds.setdefault(_content_of(item), item.name)
        if kinds.keys() == {"rho", "costs"}:
            progress.note(mixed_kinds(kinds))
        for flag, reason in self._idle_flags(set(kinds)) if kinds else ():
            progress.note(f"--{flag.replace('_', '-')} has no effect: {reason}")

    def _idle_flags(self, kinds: set[str]) -> Iterator[tuple[str, str]]:
        """The flags that were given, but have no effect on what the files turned out to hold."""
        if self.case and "taps" not in kinds:
            yield "case", "only channels with taps are spread"
        for name in sorted({*given_keys(self.keys)} - {"max_power", "max_power_dbm", "sweep"}):
            if kinds == {"costs"}:
                yield name, "costs and weights have no radio"
        if self.keys.cancellation == "perfect" and kinds != {"costs"}:
            yield "cancellation", "no bits are sent, so perfect and decided are the same"
        for name, methods in _METHODS_THAT_TAKE.items():
            if self.search[name] == getattr(Options(), name):
                continue
            if self.method not in methods:
                yield name, f"the method {self.method} does not use it"
            elif self.keys.cancellation == "none":
                yield name, "without cancellation no order is sought"
            elif name == "threads" and not self._kind.is_lopcc:
                yield name, "only the matched filter's search is shared"

    def write_mip(self, path: Path, progress: Progress) -> None:
        items = self._items(progress)
        number, first = next(items)
        if isinstance(first, InputError):
            raise first
        if next(items, None) is not None:
            raise InputError("--export-mip takes one matrix")
        task = self._task(first, number)
        if isinstance(task, Receiver) and not isinstance(task, MatchedSic):
            raise InputError("--export-mip is for the matched filter with cancellation")
        lopcc.write_mip(task if isinstance(task, lopcc.Problem) else task.problem, path)

    def _items(self, progress: Progress) -> Iterator[tuple[int, _Item | InputError]]:
        """With the number of the drop in its file."""
        own_filters(self.keys, None)  # so that an unknown name is refused once, not for each file
        if self.hints.kind != "channels":
            check_rho_is_enough(self.keys)
        for found in (each for path in self.paths for each in self._read(path, progress)):
            if not isinstance(found, Channels):
                yield 0, found
                continue
            for number in range(len(found.values)):
                name = found.name if len(found.values) == 1 else f"{found.name}[{number}]"
                yield number, replace(found, name=name)

    def _read(self, path: Path, progress: Progress) -> Iterator[_Item | InputError]:
        """Read a source.

        The line about a file is printed before its answers, but that about a folder after them,
        since a folder may not fit in memory.
        """
        report, is_folder = Report(str(path)), os.path.isdir(path)  # noqa: PTH112 (it never raises)
        read: Any = channels_in if self.hints.kind == "channels" else matrices_in
        found: Iterator[_Item | InputError] = scan_files(path, self.hints, read, report)
        yield from found if is_folder else ()
        held = list(found)
        if not report.is_empty():
            progress.note(report.line())
        yield from held

    def _task(self, item: _Item, number: int) -> lopcc.Problem | Receiver:
        return self._from_matrix(item) if isinstance(item, Matrix) else self._receiver(item, number)

    @property
    def _is_one_plain_solve(self) -> bool:
        """True for one file without limits on the search, where only the optimum is reported."""
        is_one_file = len(self.paths) == 1 and os.path.isfile(self.paths[0])  # noqa: PTH113
        has_limits = any(self.search[name] for name in ("time_limit", "node_limit", "gap"))
        return is_one_file and self.paths[0].suffix.lower() != ".zip" and not has_limits

    @property
    def _kind(self) -> Kind:
        return kind_of(self.keys.filter, self.keys.cancellation)

    @property
    def _has_limit(self) -> bool:
        """Only rho has a power limit by default."""
        return bool({"max_power", "max_power_dbm"} & set(given_keys(self.keys)))

    def _from_matrix(self, matrix: Matrix) -> lopcc.Problem | Receiver:
        stages = Stages(self.keys)
        radio = stages.radio(1)
        # A loss is as much more noise, which leaves the matrix as it was read.
        radio = replace(radio, noise_density=radio.noise_density / stages.file_gain)
        limit = float(np.max(radio.max_power)) if self._has_limit else None
        heuristic = self.method in ("grasp", "iterated-greedy")
        problem = matrix.problem(radio, self.users, limit, allow_negative=heuristic)
        if self._kind.is_lopcc:
            return problem
        if matrix.kind == "costs":
            raise InputError(f"{matrix.name}: costs and weights have no receiver to choose")
        return stages.receiver(stages.view(matrix.rho(problem.n)), radio)

    def _receiver(self, item: Channels, number: int) -> Receiver:
        keys = self.keys
        users = item.values.shape[1]
        vectors = item.values.ndim == 3
        if (self.users or 0) > users:
            raise InputError(f"{item.name}: it has {users} users, but {self.users} are asked for")
        if vectors and keys.spreading_factor != 1 and "spreading_factor" in given_keys(keys):
            raise InputError(f"{item.name}: without a tap axis nothing is spread, so Ns is 1")
        no_limit = {} if self._has_limit else {"max_power": math.inf}
        keys = keys.model_copy(update={"users": (self.users or users,)} | no_limit)
        case = VECTORS_CASE if vectors else self.case or "async-scrambled"
        with _naming(item.name):
            return make_receiver(drop_of(keys, case, number, item.values), keys)

    def _answer(self, item: _Item, number: int, progress: Progress) -> Row:
        task = self._task(item, number)
        more = {}
        search: dict[str, Any] = {**self.search, "progress": _reporter(item.name, progress)}
        with _naming(item.name):
            if isinstance(task, lopcc.Problem):
                if task.costs.min() < 0:
                    progress.note(f"{item.name}: it has negative costs, so there is no lower bound")
                needs_start = task.n > _SMALL_PROBLEM or not self._is_one_plain_solve
                result = lopcc.solve(task, self.method, heuristic_start=needs_start, **search)
            else:
                result = task.best_order(self.method, **search)
        bound = result.lower_bound
        if isinstance(item, Channels) and isinstance(task, Receiver):
            shannon = task.shannon_bound() if task.users <= MAX_WINDOW_USERS else math.inf
            more["shannon_bound"] = shannon if shannon < math.inf else None
            # Rho leaves out a user's own echoes, so a receiver that uses it may pass that limit.
            if self._kind.needs_signatures and bound is not None and shannon < math.inf:
                bound = min(max(bound, shannon), result.cost or math.inf)
        return {
            "file": item.name,
            **({"variable": item.variable} if item.variable else {}),
            "kind": item.kind if isinstance(item, Matrix) else "channels",
            "n": task.n if isinstance(task, lopcc.Problem) else task.users,
            "method": self.method,
            "status": result.status,
            "cost": result.cost,
            "lower_bound": bound,
            "order": None if result.order is None else result.order.tolist(),
            "powers": None if result.values is None else result.values.tolist(),
            "seconds": result.seconds,
            "nodes": result.nodes,
            **more,
            **({"unit": "mW"} if in_dbm(self.keys) else {}),
        }


def _reporter(name: str, progress: Progress) -> Callable[[float | None, float, int], None]:
    """Tell how a long search stands: at once after each improvement, and otherwise now and then."""
    started = told_at = time.monotonic()
    told = ""

    def report(cost: float | None, bound: float, nodes: int) -> None:
        nonlocal told, told_at
        state = "no order yet" if cost is None else f"best cost {cost:.7g}, bound {bound:.7g}"
        if state != told or time.monotonic() > told_at + _REMIND_EVERY_S:
            told, told_at = state, time.monotonic()
            progress.tell(f"{name}: {state}, {nodes:,} nodes after {told_at - started:.0f} s")

    return report


def _content_of(item: _Item) -> str:
    if isinstance(item, Matrix):
        return item.kind
    return "taps" if item.values.ndim == 4 else "vectors"


@contextlib.contextmanager
def _naming(name: str) -> Iterator[None]:
    """Put the file's name in front of an error about its content."""
    try:
        yield
    except InputError as failure:
        raise InputError(f"{name}: {failure}") from None
