"""Which changes to a scenario its folder takes, and which would make it another run."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sicsim.measures.capacities import capacities_of
from sicsim.scenario.identity import differing_keys, keys_changing_drops, without_names
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import has_own_network, values_of
from sicsim.scenario.points import as_spelled_in, label, points_of
from sicsim.store.database import Store
from sicsim.store.folder import Command, different_run, stored_scenario
from sicsim.store.points import StoredPoints


def carried_on(
    store: Store, folder: Path, command: Command, scenario: Scenario, points: StoredPoints
) -> Scenario:
    """The scenario, with its numbers as the folder has them. Refuse one of another run."""
    if not store.has_results():
        return scenario
    if store.get("command") != command:
        maker = f"sicsim {store.get('command')}"
        raise different_run(folder, f"it was made by {maker}", f"Use {maker}, or another --out")
    old = stored_scenario(store, folder)
    scenario = _with_stored_numbers(scenario, store, points)
    free = swept_so_far(store, folder)
    fixed = [name for name in _keys_in_use(old) & _keys_in_use(scenario) if name not in free]
    changes = [
        _described(name, old, scenario)
        for name in Scenario.model_fields
        if name in fixed and without_names(getattr(old, name)) not in _values(scenario, name)
    ]
    if inputs := _other_kind_of_input(old, scenario):
        raise different_run(folder, "; ".join([*changes, *inputs]))
    if changes:
        remedy = "Use another --out, or sweep a key with its old value among the new ones"
        raise different_run(folder, "; ".join(changes), remedy)
    return scenario


def notes_on_shrinking(store: Store, folder: Path, scenario: Scenario) -> Iterator[str]:
    """Say what the folder's last run listed, and this one does not."""
    if not store.has_results():
        return
    old = stored_scenario(store, folder)
    is_traffic = store.get("command") == "traffic"
    swept = swept_so_far(store, folder)
    before, now = (_listed(each, swept, is_traffic) for each in (old, scenario))
    left_out = []
    for name, values in before.items():
        if missing := [str(label(k)) for k in values if k not in now.get(name, values)]:
            shown = [*missing[:2], "...", missing[-1]] if len(missing) > 4 else missing
            left_out.append(f"{name} {', '.join(shown)}")
    repeats = "replications" if is_traffic else "drops"
    if (count := getattr(scenario, repeats)) < getattr(old, repeats):
        left_out.append(f"{repeats} beyond {count:,}")
    if left_out:
        yield (
            f"this run lists less than its folder did, so the tables leave out "
            f"{'; '.join(left_out)}. That stays stored; list it again to get it back"
        )


def _listed(scenario: Scenario, swept: list[str], is_traffic: bool) -> dict[str, list[Any]]:
    """The values that give the tables their rows, with those of the `swept` keys."""
    listed: dict[str, list[Any]] = {"cases": list(scenario.cases)}
    listed["allocators"] = list(scenario.allocators)
    if scenario.curves:
        listed["curves"] = [curve.name for curve in scenario.curves]
    if is_traffic:
        listed["offered_loads"] = list(scenario.offered_loads)
    elif not scenario.stop_capacity_width:  # a search chooses its own users
        listed["users"] = list(scenario.users)
    else:
        names = (name for point in points_of(scenario) for name in capacities_of(point.keys))
        listed["capacities"] = list(dict.fromkeys(names))
    return listed | {name: list(values_of(scenario, name)) for name in swept}


def swept_so_far(store: Store, folder: Path) -> list[str]:
    """The keys that any run in the folder has swept. They may take any values from then on."""
    if not store.has_results():
        return []
    return sorted({*(store.get("swept_keys") or ()), *stored_scenario(store, folder).sweep})


def _keys_in_use(scenario: Scenario) -> set[str]:
    return {name for point in points_of(scenario) for name in keys_changing_drops(point.keys)}


def _values(scenario: Scenario, name: str) -> list[Any]:
    return [without_names(value) for value in values_of(scenario, name)]


def _described(name: str, old: Scenario, new: Scenario) -> str:
    before = json.dumps(without_names(getattr(old, name)))
    values = _values(new, name)
    now = json.dumps(values if name in new.sweep else values[0])
    return f"{name} was {before} and is now {now}"


def _other_kind_of_input(old: Scenario, new: Scenario) -> list[str]:
    """Files may be moved or renamed, since what they hold is compared instead."""
    kinds = [
        name
        for name in ("matrices", "channels")
        if bool(getattr(old, name)) != bool(getattr(new, name))
    ]
    if has_own_network(old) != has_own_network(new):
        kinds += ["site_file", "gains_file"]
    changes = differing_keys(old, new)
    return [
        f"{name} was {before} and is now {now}" for name, before, now in changes if name in kinds
    ]


def _with_stored_numbers(scenario: Scenario, store: Store, points: StoredPoints) -> Scenario:
    """A number that the tables print like a stored one, as 0.3 and 0.1 + 0.2, is that one."""

    def respelled(values: tuple[Any, ...], known: list[Any]) -> tuple[Any, ...]:
        found = tuple(as_spelled_in(known, value, values) for value in values)
        return found if len(set(found)) == len(values) else values

    changes: dict[str, Any] = {"sweep": dict(scenario.sweep)}
    for name in _keys_in_use(scenario):
        values = values_of(scenario, name)
        if not isinstance(values[0], float):
            continue
        known = [*points.values_of(name), Scenario.model_fields[name].default]
        if name in scenario.sweep:
            changes["sweep"][name] = respelled(values, known)
        else:
            (changes[name],) = respelled(values, known)
    loads = [load for (load,) in store.select("SELECT DISTINCT offered_load FROM replications")]
    changes["offered_loads"] = respelled(scenario.offered_loads, loads)
    return scenario.model_copy(
        update={k: v for k, v in changes.items() if v != getattr(scenario, k)}
    )
