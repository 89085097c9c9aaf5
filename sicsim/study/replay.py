"""One drop of a run, rebuilt from its seed and sent through the link again."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sicbase.arrays import Floats, Ints
from sicbase.errors import InputError
from sicsim.common.extensions.own import Functions, Own, find_functions
from sicsim.common.names import canonical
from sicsim.radio.allocation.cell import Allocation
from sicsim.radio.allocation.custom import Allocator
from sicsim.radio.loop.model import Trace
from sicsim.radio.network.model import Network, NetworkAllocation
from sicsim.radio.receiver.radio import Radio
from sicsim.scenario.checking.problems import KeyProblem
from sicsim.scenario.files import swept_values
from sicsim.scenario.inputs.functions import own_filters
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import has_loop
from sicsim.scenario.stages import Stages
from sicsim.store.database import open_store
from sicsim.store.drops import stored_counts, stored_drop
from sicsim.store.points import stored_study
from sicsim.study.measurements.kinds import measurements_of
from sicsim.study.sources.kinds import stored_source


@dataclass(frozen=True, eq=False)
class Replay:
    """One stored drop, rebuilt so that you can look inside it. Get one from `replay`.

    The attributes that differ between allocators are dicts, keyed by the allocator's name. They are
    empty if the drop was an outage that the run left out.

    Attributes:
        scenario: the run's scenario, with each swept key set to the value that was replayed.
        case: the name of the case.
        drop: the drop's number, from 0.
        rho: (users, users), the interference matrix as allocators saw it.
        radio: the targets, limits and noise.
        allocations: each allocator's order and powers, as they were stored.
        positions_m: (users, 2), in metres. It is None if rho or the channels came from a file.
        snir: (users,), each user's linear SNIR with perfect cancellation.
        bit_errors: (users,), counted again on the link. It is empty if the run had no link
            simulation.
        block_errors: (users,), counted again too. It is empty without coding.
        network: the `Network`, if the run has one. Then `rho` is None, and `allocations` holds a
            `NetworkAllocation` for each allocator.
        noise_rises_db: (cells,), in a network: all that each cell receives, over the thermal noise.
        traces: in the closed loop, the last two seconds of a few `users`. A trace has `times_s`,
            and arrays of (slot, user) named `fading`, `powers`, `snir`, `set_points`, `lost` and
            `silent`. The powers and SNIR above are then means over the drop, and the orders are the
            last ones.

    >>> import sicsim
    >>> results = sicsim.run(sicsim.Scenario(users=2, drops=3), "three-drops", workers=1)
    >>> sicsim.replay("three-drops", 1).snir["jopco-exact"].round(9).tolist()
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


def replayed(
    path: Path,
    drop: int,
    case: str | None,
    users: int | None,
    at: Mapping[str, Any],
    filters: Functions | None,
    allocators: Functions | None,
) -> Replay:
    """The arguments are those of `sicsim.replay`."""
    with open_store(path) as store:
        if store.get("command") == "traffic":
            raise InputError(f"{path}: a traffic run has no drops to replay")
        study = stored_study(store, path)
        values = swept_values(study.scenario, at)
        point = next(each for each in study.points if each.has_values(values))
        caps = store.get("caps") or {}
        case = canonical(case) if case else next(iter(caps), "")
        counts = stored_counts(store, point, case)
        if not (counts and point.keys.stop_capacity_width):
            counts = sorted(point.keys.users)
        users = max(counts) if users is None else users
        scenario = point.for_one_count(users).keys
        in_range = users in counts and case in caps and 0 <= drop < 2**62
        stored = stored_drop(store, point, case, users, drop) if in_range else {}
        if not stored:
            raise InputError(
                f"{path}: drop {drop} of {case} with {users} users is not stored. Drops count from "
                f"0; the cases are {', '.join(caps)}; the user counts are {counts}"
            )
        versions = {role: store.get(f"{role}s") or {} for role in Own().by_role()}
        were_own = [name for name in versions["allocator"] if name in stored]
        source = stored_source(store, scenario)
        drop_input = source.input_for(scenario, case, drop)
        cells = source.cell_count(scenario)

    try:
        own = own_filters(scenario, filters)
        at_hand = True
    except KeyProblem:
        warnings.warn(
            f"the filter {scenario.filter} is not at hand, so SNIR and errors are as stored",
            stacklevel=3,
        )
        own = {}
        at_hand = False
    changes = {"shannon_limit": False} | ({} if at_hand else {"filter": "matched"})
    stages = Stages(scenario.model_copy(update=changes), own, as_release_4=point.as_release_4)
    _, _, measurement = next(measurements_of(stages, drop, {case: [users]}, {case: drop_input}))
    runnable = {}
    if has_loop(scenario):
        runnable = _at_hand(were_own, allocators)
        stored = {k: row for k, row in stored.items() if k in runnable or k not in were_own}
    for name in Own(runnable, own).changed_since(versions):
        warnings.warn(f"{name} has changed since the run, so this drop may differ", stacklevel=3)
    fields: dict[str, Any] = {"rho": None} | measurement.replay(stored, runnable, again=at_hand)
    return Replay(scenario, case, drop, radio=stages.radio(users * cells), **fields)


def _at_hand(names: Iterable[str], given: Functions | None) -> dict[str, Allocator]:
    """Those of the run's own allocators that were given, or that an installed package offers."""
    found: dict[str, Allocator] = {}
    for name in names:
        try:
            found |= find_functions("allocator", [name], given or {}, ())
        except InputError:
            warnings.warn(f"the allocator {name} is not at hand, so it is left out", stacklevel=4)
    return found
