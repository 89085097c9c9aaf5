"""Tiny drops that compile the kernels which a run needs, and no others."""

from collections.abc import Callable, Sequence

from sicsim.common.extensions.own import Own
from sicsim.radio.receiver.kinds import FILTERS
from sicsim.scenario.conditions import has_loop
from sicsim.scenario.keys import Scenario
from sicsim.scenario.points import Point
from sicsim.study.drops import DropTask

_USERS = 3, 9  # the exact solver enumerates few users, and searches for more


def warm_up_tasks(points: Sequence[Point], *, link: bool) -> list[Callable[[], object]]:
    """Tasks that each need different kernels, so that workers can compile them side by side."""
    wanted: dict[str, dict[str, object]] = {}
    for keys in (point.scenario for point in points):
        receiver: dict[str, object] = {
            "filter": keys.filter,
            "cancellation": keys.cancellation,
            "symbols": 0,
        }
        if keys.filter not in FILTERS:  # the user's own has no kernels, and nor has the rake
            receiver |= {"filter": "matched", "cancellation": "none"}
        needs = [receiver | {"allocators": ["sorted"], "shannon_limit": keys.shannon_limit}]
        if any(name.startswith("jopco") for name in keys.allocators):
            needs[0] |= {"allocators": ["jopco-grasp"]}
        if any(name.startswith("jopco") and name != "jopco-grasp" for name in keys.allocators):
            needs.insert(0, receiver | {"allocators": ["jopco-exact"]})
        if has_loop(keys):
            loop = {"power_control": "closed-loop", "duration_s": 1e-3, "codes": keys.codes}
            needs.append(loop | {"allocators": ["sorted"], "cases": "sync-scrambled"})
            if keys.coding != "none":
                needs[-1] |= {"coding": keys.coding, "block_bits": keys.block_bits}
        elif link and keys.symbols:
            needs[-1] |= {"symbols": 1, "coding": keys.coding}
        wanted |= {repr(each): each for each in needs}
    tiny = (
        Scenario.model_validate(each | {"users": _USERS, "max_power": 1e30})
        for each in wanted.values()
    )
    return [DropTask(Point(0, keys, {}), 0, {keys.cases[0]: keys.users}, Own()) for keys in tiny]
