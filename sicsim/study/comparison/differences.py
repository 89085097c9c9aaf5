"""In what the two runs of a comparison differ."""

from collections.abc import Sequence

import numpy as np

from sicsim.scenario.identity import differing_keys, drop_keys
from sicsim.scenario.keys.conditions import maps_blocks
from sicsim.scenario.points import Point
from sicsim.scenario.stages import Stages
from sicsim.study.comparison.runs import StoredRun


def is_same_radio(own: Point, other: Point) -> bool:
    """True if the two points make the same drops."""
    return drop_keys(own.keys) == drop_keys(other.keys) and not _start_differs(own, other)


def differences_between(
    own: StoredRun, other: StoredRun, pairs: Sequence[tuple[Point, Point]]
) -> list[str]:
    """Swept keys are left out, since rows are paired by them."""
    mine = own.study.scenario
    theirs = other.study.scenario
    differences = [
        f"{key} is {now} and was {before}"
        for key, before, now in differing_keys(theirs, mine)
        if key not in ("sweep", *mine.sweep, *theirs.sweep)
    ]
    for role, digests in own.own_code.items():
        for name, digest in digests.items():
            if len(their_digest := other.own_code[role].get(name, digest)) != len(digest):
                differences.append(f"the code of {name} is not compared, as one folder is older")
            elif their_digest != digest:
                differences.append(f"the code of {name} differs")
    if any(_start_differs(*pair) for pair in pairs):
        differences.append("one of the two was begun by release 4, whose outer loop started higher")
    return differences


def _start_differs(first: Point, second: Point) -> bool:
    if first.as_release_4 == second.as_release_4:
        return False
    keys = (first if first.as_release_4 else second).keys
    if not maps_blocks(keys):
        return False
    stages = Stages(keys)
    classes = stages.users_in_turn
    return not np.array_equal(stages.right_start(classes), stages.radio(classes).snir_target)
