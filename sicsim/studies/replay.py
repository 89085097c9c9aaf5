"""One drop of a run, rebuilt from its seed and sent through the link again."""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sicbase.arrays import Floats, Ints
from sicbase.errors import InputError
from sicsim.allocation.cell import Allocation
from sicsim.allocation.custom import Allocator
from sicsim.extensions.own import Functions, find_functions
from sicsim.loads.choosing import loads_of
from sicsim.loop.model import Trace
from sicsim.names import canonical
from sicsim.network.model import Network, NetworkAllocation
from sicsim.receiver.own_filter import Filter
from sicsim.receiver.radio import Radio
from sicsim.scenario.conditions import has_loop
from sicsim.scenario.files import load_scenario
from sicsim.scenario.functions import own_filters
from sicsim.scenario.keys import Scenario
from sicsim.scenario.points import Point, label, points_of
from sicsim.scenario.problems import KeyProblem
from sicsim.scenario.stages import Stages
from sicsim.store.database import open_store
from sicsim.store.folder import stored_scenario
from sicsim.store.given import Inputs


@dataclass(frozen=True, eq=False)
class Replay:
    """One drop. The dicts are by allocator, and empty in an outage that is left out.

    Attributes:
        scenario: with the sweep point's values in place.
        case: as it was asked for.
        drop: its number, from 0.
        rho: (users, users), as allocators saw it.
        radio: the targets, limits and noise.
        allocations: as they were stored.
        positions_m: (users, 2); None if rho or the channels came from a file.
        snir: (users,), linear, with perfect cancellation.
        bit_errors: (users,), counted again; empty if the run had no link.
        block_errors: the same, and empty without coding.
        network: if the run has one. `rho` is then None, and `allocations` are the network's.
        noise_rises_db: in a network, (cells,): all that each receives, over the thermal noise.
        traces: in the closed loop, the last two seconds of a few `users`. Each has `times_s`, and
            by (slot, user) their `fading`, `powers`, `snir`, `set_points` and `lost` blocks. The
            powers and SNIR above are then means over the drop, and the orders are the last ones.

    >>> import sicsim
    >>> _ = sicsim.run(sicsim.Scenario(users=2, drops=3, symbols=64), "small", workers=1)
    >>> replay("small", 1).snir["jopco-exact"].round(9).tolist()
    [10.0, 10.0]
    """

    scenario: Scenario
    case: str
    drop: int
    rho: Floats | None
    radio: Radio
    positions_m: Floats | None
    allocations: dict[str, Allocation | NetworkAllocation]
    snir: dict[str, Floats]
    bit_errors: dict[str, Ints]
    block_errors: dict[str, Ints] = field(default_factory=dict)
    network: Network | None = None
    noise_rises_db: dict[str, Floats] = field(default_factory=dict)
    traces: dict[str, Trace] = field(default_factory=dict)


def replay(
    folder: str | os.PathLike[str],
    drop: int = 0,
    *,
    case: str | None = None,
    users: int | None = None,
    at: Mapping[str, Any] | None = None,
    filters: Mapping[str, Filter] | None = None,
    allocators: Mapping[str, Allocator] | None = None,
) -> Replay:
    """Replay a stored drop, by default of the first case and sweep point and the most users.

    Planned orders and powers come from the store, so your own allocators need not be at hand.

    Args:
        folder: the output folder of `run`.
        drop: its number, from 0.
        case: its name.
        users: one of the run's numbers of users.
        at: the values of the swept keys.
        filters: your own, if the run had one. Without it, SNIR and errors are the stored ones.
        allocators: your own, for the closed loop, which has to run them again.

    >>> import sicsim
    >>> records = sicsim.run(Scenario(users=4, drops=1), "small", workers=1).records()
    >>> errors = replay("small", 0, case=records["case"][0]).bit_errors["ap"]
    >>> bool(errors.sum() == records["bit_errors"][0])
    True
    """
    path = Path(folder)
    with open_store(path) as store:
        if store.get("command") == "traffic":
            raise InputError(f"{path}: a traffic run has no drops to replay")
        point = _chosen_point(stored_scenario(store, path), at or {})
        scenario, caps = point.scenario, store.get("caps") or {}
        case = canonical(case) if case else next(iter(caps), "")
        users = max(scenario.users) if users is None else users
        query = (
            "SELECT * FROM drops WHERE point = ? AND case_name = ? AND users = ? AND number = ? "
            "ORDER BY position"
        )
        in_range = users in scenario.users and 0 <= drop < 2**62
        rows = store.select(query, (point.index, case, users, drop)) if in_range else []
        if not rows:
            raise InputError(
                f"{path}: drop {drop} of {case} with {users} users is not stored. Drops count from "
                f"0; the cases are {', '.join(caps)}; the user counts are {list(scenario.users)}"
            )
        inputs, were_own = Inputs(store), store.get("allocators") or {}
        given, cells = inputs.for_drop(scenario, case, drop), inputs.cell_count(scenario)

    try:
        own, at_hand = own_filters(scenario, filters), True
    except KeyProblem:
        warnings.warn(
            f"the filter {scenario.filter} is not at hand, so SNIR and errors are as stored",
            stacklevel=2,
        )
        own, at_hand = {}, False
    changes = {"shannon_limit": False} | ({} if at_hand else {"filter": "matched"})
    stages = Stages(scenario.model_copy(update=changes), own)
    _, _, load = next(loads_of(stages, drop, {case: [users]}, {case: given}))
    stored = {name: dict(row) for name, row in zip(scenario.allocators, rows, strict=True)}
    runnable = {}
    if has_loop(scenario):
        runnable = _at_hand(were_own, allocators)
        stored = {k: row for k, row in stored.items() if k in runnable or k not in were_own}
    fields: dict[str, Any] = {"rho": None} | load.replay(stored, runnable, again=at_hand)
    return Replay(scenario, case, drop, radio=stages.radio(users * cells), **fields)


def _at_hand(names: Iterable[str], given: Functions | None) -> dict[str, Allocator]:
    """Those of the run's own allocators that were given, or that an installed package offers."""
    found: dict[str, Allocator] = {}
    for name in names:
        try:
            found |= find_functions("allocator", [name], given or {}, ())
        except InputError:
            warnings.warn(f"the allocator {name} is not at hand, so it is left out", stacklevel=3)
    return found


def _chosen_point(scenario: Scenario, at: Mapping[str, Any]) -> Point:
    for name in at:
        if name not in scenario.sweep:
            raise InputError(f"{name} is not swept here; the swept keys are {list(scenario.sweep)}")
    wanted = load_scenario(scenario, **{f"sweep.{name}": [value] for name, value in at.items()})
    for point in points_of(scenario):
        if all(getattr(point.scenario, name) == wanted.sweep[name][0] for name in at):
            return point
    choices = "; ".join(f"{name}: {[label(v) for v in scenario.sweep[name]]}" for name in at)
    raise InputError(f"the sweep has no such point; its values are {choices}")
