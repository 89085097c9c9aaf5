"""One drop of a run, rebuilt from its seed and sent through the link again."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sicbase.arrays import Floats, Ints
from sicbase.errors import InputError
from sicsim.allocation.cell import Allocation
from sicsim.campaign.drops import unpack
from sicsim.channel.drop import make_drop
from sicsim.link.simulator import Link
from sicsim.receiver.radio import Radio, radio_of
from sicsim.scenario.files import load_scenario
from sicsim.scenario.keys import Scenario
from sicsim.scenario.names import canonical
from sicsim.scenario.points import Point, label, points_of
from sicsim.seeding import Seeds
from sicsim.store.database import open_store
from sicsim.store.folder import stored_scenario
from sicsim.store.given import stored_rho


@dataclass(frozen=True, eq=False)
class Replay:
    """One drop. The dicts are by allocator, and empty in an outage.

    Attributes:
        scenario: with the sweep point's values in place.
        positions_m: (users, 2); None if rho came from a file.
        snir: (users,), linear, with perfect cancellation.
        bit_errors: (users,), counted again; empty if the run had no link.
    """

    scenario: Scenario
    case: str
    drop: int
    rho: Floats
    radio: Radio
    positions_m: Floats | None
    allocations: dict[str, Allocation]
    snir: dict[str, Floats]
    bit_errors: dict[str, Ints]


def replay(
    folder: str | os.PathLike[str],
    drop: int = 0,
    *,
    case: str | None = None,
    users: int | None = None,
    at: Mapping[str, Any] | None = None,
) -> Replay:
    """Replay a stored drop, by default of the first case and sweep point and the most users.

    Orders and powers come from the store, so users' own allocators need not be at hand.

    Args:
        at: the values of the swept keys.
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
        rho = stored_rho(store, case, drop) if scenario.matrices else None

    positions, link = None, None
    if rho is None:
        channel = make_drop(scenario, case, drop)
        rho, positions = channel.rho, channel.positions_m[:users]
        link = Link(scenario, channel, Seeds(scenario.seed, drop)) if scenario.symbols else None
    rho, radio = rho[:users, :users], radio_of(scenario, range(users))
    allocations = {
        name: Allocation(
            unpack("detection_order", row["detection_order"]).astype("int64"),
            unpack("powers", row["powers"]).copy(),
            bool(row["served"]),
        )
        for name, row in zip(scenario.allocators, rows, strict=True)
        if not row["outage"]
    }
    snir = {name: radio.snir(rho, a.order, a.powers) for name, a in allocations.items()}
    errors = {name: link.bit_errors(a.order, a.powers) for name, a in allocations.items() if link}
    return Replay(scenario, case, drop, rho, radio, positions, allocations, snir, errors)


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
