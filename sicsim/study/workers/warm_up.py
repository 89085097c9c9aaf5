"""Tiny drops that compile the kernels which a run needs, and no others."""

from collections.abc import Callable, Sequence

from sicsim.common.extensions.own import Own
from sicsim.radio.allocation.registry import built_in_among
from sicsim.radio.receiver.kinds import FILTERS
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import has_loop
from sicsim.scenario.points import Point, points_of
from sicsim.scenario.services import keys_by_service
from sicsim.study.drops import DropTask

_USERS = 3, 9  # the exact solver enumerates few users, and searches for more
_CHANNEL_SHAPE = {"antennas", "multipath", "multipath_decay_chips", "multipath_taps"}
_CHANNEL_SHAPE |= {"tap_delays_ns", "tap_powers_db", "chip_rate_mcps"}


def warm_up_tasks(points: Sequence[Point], *, link: bool) -> list[Callable[[], object]]:
    """Tasks that each need different kernels, so that workers can compile them side by side."""
    distinct = {repr(keys): keys for point in points for keys in _tiny_runs(point.keys, link)}
    tasks: list[Callable[[], object]] = []
    for changes in distinct.values():
        keys = Scenario.model_validate(changes | {"users": _USERS, "max_power": 1e30})
        tasks.append(DropTask(points_of(keys)[0], 0, {keys.cases[0]: keys.users}, Own()))
    return tasks


def _tiny_runs(keys: Scenario, link: bool) -> list[dict[str, object]]:
    """The keys of some runs that together use every kernel that this point needs."""
    receiver: dict[str, object] = {"filter": keys.filter, "cancellation": keys.cancellation}
    if keys.filter not in FILTERS:  # the user's own has no kernels, and nor has the rake
        receiver = {"filter": "matched", "cancellation": "none"}
    receiver["symbols"] = 0
    searches = {each.search for each in built_in_among(keys.allocators) if each.search}
    runs = []
    if "exact" in searches:
        runs.append(receiver | {"allocators": ["jopco-exact"]})
    allocator = "jopco-grasp" if searches else "sorted"
    runs.append(receiver | {"allocators": [allocator], "shannon_limit": keys.shannon_limit})
    if has_loop(keys):
        loop: dict[str, object] = {
            "power_control": "closed-loop",
            "duration_s": 1e-4,
            "codes": keys.codes,
        }
        # The kernels for long codes are compiled for the number of antennas and of taps.
        loop |= keys.model_dump(include=_CHANNEL_SHAPE)
        runs.append(loop | {"allocators": ["sorted"], "cases": "sync-scrambled"})
        if (first := keys_by_service(keys)[0]).coding != "none":
            runs[-1] |= {"coding": first.coding, "block_bits": first.block_bits}
    elif link and keys.symbols:
        runs[-1] |= {"symbols": 1, "coding": keys.coding}
    return runs
