"""One drop of a run, rebuilt from its seed and sent through the link again."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sicbase.arrays import Floats, Ints
from sicbase.errors import InputError
from sicsim.allocation.cell import Allocation
from sicsim.campaign.loads import Load, NetworkLoad, loads_of
from sicsim.names import canonical
from sicsim.network.model import Network, NetworkAllocation
from sicsim.receiver.own_filter import Filter
from sicsim.receiver.radio import Radio
from sicsim.scenario.files import load_scenario
from sicsim.scenario.functions import own_filters
from sicsim.scenario.keys import Scenario
from sicsim.scenario.points import Point, cells_of, label, points_of
from sicsim.scenario.problems import KeyProblem
from sicsim.scenario.stages import Stages
from sicsim.store.database import open_store
from sicsim.store.folder import stored_scenario
from sicsim.store.given import stored_input
from sicsim.store.records import unpack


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


def replay(
    folder: str | os.PathLike[str],
    drop: int = 0,
    *,
    case: str | None = None,
    users: int | None = None,
    at: Mapping[str, Any] | None = None,
    filters: Mapping[str, Filter] | None = None,
) -> Replay:
    """Replay a stored drop, by default of the first case and sweep point and the most users.

    Orders and powers come from the store, so users' own allocators need not be at hand.

    Args:
        folder: the output folder of `run`.
        drop: its number, from 0.
        case: its name.
        users: one of the run's numbers of users.
        at: the values of the swept keys.
        filters: your own, if the run had one. Without it, SNIR and errors are the stored ones.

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
        given = stored_input(store, scenario, case, drop)

    try:
        own, at_hand = own_filters(scenario, filters), True
    except KeyProblem:
        warnings.warn(
            f"the filter {scenario.filter} is not at hand, so SNIR and errors are as stored",
            stacklevel=2,
        )
        own, at_hand = {}, False
    stages = Stages(scenario if at_hand else scenario.model_copy(update={"filter": "matched"}), own)
    _, _, load = next(loads_of(stages, drop, {case: [users]}, {case: given}))
    allocations: dict[str, Any] = {
        name: _stored_allocation(row, load)
        for name, row in zip(scenario.allocators, rows, strict=True)
        if row["powers"] is not None
    }
    if at_hand:
        measured = {name: _measured(load, each) for name, each in allocations.items()}
    else:
        by_name = dict(zip(scenario.allocators, rows, strict=True))
        measured = {name: _stored_measures(by_name[name]) for name in allocations}
    positions: Floats | None
    if isinstance(load, NetworkLoad):
        network, rho, positions = load.network, None, load.network.positions_m
        rises = {name: load.link.noise_rises_db(each.powers) for name, each in allocations.items()}
    else:
        network, rho, rises, made = None, load.cell.receiver.view.rho, {}, load.source.drop
        positions = made.positions_m[:users] if made and given is None else None
    return Replay(
        scenario,
        case,
        drop,
        rho,
        stages.radio(users * cells_of(scenario)),
        positions,
        allocations,
        snir={name: snir for name, (snir, _, _) in measured.items()},
        bit_errors={name: bits for name, (_, bits, _) in measured.items() if bits is not None},
        block_errors={k: blocks for k, (_, _, blocks) in measured.items() if blocks is not None},
        network=network,
        noise_rises_db=rises,
    )


def _measured(load: Load, allocation: Any) -> tuple[Any, ...]:
    """The SNIR, and each user's bit and block errors, or None for what is not counted."""
    errors = load.errors(allocation)
    if errors is None:
        return load.snir(allocation), None, None
    return load.snir(allocation), errors.bit_errors, errors.block_errors


def _stored_measures(row: Any) -> tuple[Any, ...]:
    columns = "snir", "user_errors", "user_block_errors"
    return tuple(unpack(name, row[name]) if row[name] else None for name in columns)


def _stored_allocation(row: Any, load: Load) -> Allocation | NetworkAllocation:
    order = unpack("detection_order", row["detection_order"]).astype("int64")
    powers, served = unpack("powers", row["powers"]).copy(), bool(row["served"])
    admitted = unpack("admitted", row["admitted"]) > 0 if row["admitted"] else None
    if not isinstance(load, NetworkLoad):
        return Allocation(order, powers, served, admitted)
    assert admitted is not None
    orders = tuple(order[load.network.serving[order] == cell] for cell in range(load.cells))
    bound = None if row["lower_bound"] is None else row["lower_bound"] * load.cells
    return NetworkAllocation(orders, powers, admitted, bound, served, bool(row["unproven"]))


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
