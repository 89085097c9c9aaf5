"""Solving what users' files hold, one matrix or drop at a time."""

import contextlib
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import lopcc
from sicbase.errors import InputError
from sicsim.blocks import drop_of
from sicsim.channel.cases import VECTORS_CASE
from sicsim.formats.channels import Channels, channels_in
from sicsim.formats.contents import Matrix
from sicsim.formats.reading import Hints
from sicsim.formats.sources import mixed_kinds, scan, scan_files
from sicsim.output import Row
from sicsim.progress import Progress
from sicsim.receiver.base import Receiver
from sicsim.receiver.matched_sic import MatchedSic
from sicsim.scenario.keys import Scenario
from sicsim.scenario.needs import MAX_WINDOW_USERS, check_rho_is_enough
from sicsim.scenario.stages import Stages
from sicsim.scenario.units import given_keys, in_dbm

_Item = Matrix | Channels  # the channels of one drop


@dataclass(frozen=True)
class Request:
    """`keys` has the radio's parameters, and `search` the keywords of `lopcc.solve`."""

    paths: Sequence[Path]
    hints: Hints
    keys: Scenario
    users: int | None
    case: str
    method: str
    search: Mapping[str, Any]

    def answers(self, progress: Progress) -> Iterator[Row]:
        """What cannot be solved is reported, and the rest goes on."""
        kinds: dict[Any, str] = {}
        for number, item in self._items():
            try:
                if isinstance(item, InputError):
                    raise item
                yield self._answer(item, number, progress)
            except InputError as error:
                progress.bad_input(str(error))
                continue
            if isinstance(item, Matrix):
                kinds.setdefault(item.kind, item.name)
        if len(kinds) > 1:
            progress.note(mixed_kinds(kinds))

    def write_mip(self, path: Path) -> None:
        items = self._items()
        number, first = next(items)
        if isinstance(first, InputError):
            raise first
        if next(items, None) is not None:
            raise InputError("--export-mip takes one matrix")
        task = self._task(first, number)
        if isinstance(task, Receiver) and not isinstance(task, MatchedSic):
            raise InputError("--export-mip is for the matched filter with cancellation")
        lopcc.write_mip(task if isinstance(task, lopcc.Problem) else task.problem, path)

    def _items(self) -> Iterator[tuple[int, _Item | InputError]]:
        """With the number of the drop in its file."""
        if self.hints.kind != "channels":
            check_rho_is_enough(self.keys)
            yield from ((0, each) for path in self.paths for each in scan(path, self.hints))
            return
        for found in (
            each for path in self.paths for each in scan_files(path, self.hints, channels_in)
        ):
            if isinstance(found, InputError):
                yield 0, found
                continue
            for number in range(len(found.values)):
                name = found.name if len(found.values) == 1 else f"{found.name}[{number}]"
                yield number, replace(found, name=name)

    def _task(self, item: _Item, number: int) -> lopcc.Problem | Receiver:
        """Only rho has a power limit by default."""
        keys, limited = self.keys, {"max_power", "max_power_dbm"} & set(given_keys(self.keys))
        stages = Stages(keys)
        radio = stages.radio(1)
        loss = 10 ** ((keys.reference_loss_db or 0) / 10)  # which is as much more noise
        radio = replace(radio, noise_density=radio.noise_density * loss)
        if isinstance(item, Matrix):
            limit = float(radio.problem([[1]]).limits[0]) if limited else None
            heuristic = self.method in ("grasp", "iterated-greedy")
            problem = item.problem(radio, self.users, limit, allow_negative=heuristic)
            if keys.cancellation != "none":
                return problem
            if item.kind == "costs":
                raise InputError(f"{item.name}: costs and weights have no receiver to choose")
            return stages.receiver(stages.view(item.rho(problem.n)), radio)
        users, vectors = item.values.shape[1], item.values.ndim == 3
        if (self.users or 0) > users:
            raise InputError(f"{item.name}: it has {users} users, but {self.users} are asked for")
        if vectors and keys.spreading_factor != 1 and "spreading_factor" in given_keys(keys):
            raise InputError(f"{item.name}: without a tap axis nothing is spread, so Ns is 1")
        changes = {"users": (self.users or users,)} | ({} if limited else {"max_power": math.inf})
        keys = keys.model_copy(update=changes)
        with _naming(item.name):
            drop = drop_of(keys, VECTORS_CASE if vectors else self.case, number, item.values)
        stages = Stages(keys.model_copy(update={"spreading_factor": drop.spreading_factor}))
        radio = replace(stages.radio(1), noise_density=radio.noise_density)
        return stages.receiver(stages.view(drop), radio)

    def _answer(self, item: _Item, number: int, progress: Progress) -> Row:
        task, more = self._task(item, number), {}
        with _naming(item.name):
            if isinstance(task, lopcc.Problem):
                if task.costs.min() < 0:
                    progress.note(f"{item.name}: it has negative costs, so there is no lower bound")
                result = lopcc.solve(task, self.method, **self.search)
            else:
                result = task.best_order(self.method, **self.search)
        bound = result.lower_bound
        if isinstance(item, Channels) and isinstance(task, Receiver):
            shannon = task.shannon_bound() if task.users <= MAX_WINDOW_USERS else math.inf
            more["shannon_bound"] = shannon if shannon < math.inf else None
            # Rho leaves out a user's own echoes, so only MMSE is sure to stay above that limit.
            if self.keys.filter == "mmse" and bound is not None and shannon < math.inf:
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
            **more,
            **({"unit": "mW"} if in_dbm(self.keys) else {}),
        }


@contextlib.contextmanager
def _naming(name: str) -> Iterator[None]:
    """Put the file's name in front of an error about its content."""
    try:
        yield
    except InputError as failure:
        raise InputError(f"{name}: {failure}") from None
