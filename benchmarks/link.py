"""The compiled link against the plain NumPy version of the tests, over all of a drop's allocations.

Both are given the drop's bits and noise, and the same distinct allocations of `paper`.
"""

import argparse
import time

import numpy as np

import sicsim
from sicsim.radio.link.simulator import Link
from sicsim.radio.link.transmission import Transmission
from sicsim.scenario.stages import Stages
from tests.link_reference import reference_decisions, reference_inputs

_DROPS = 10


def time_drop(stages: Stages, case: str, number: int) -> tuple[float, float]:
    drop, scenario = stages.drop(case, number), stages.scenario
    sent, plans = Transmission(stages.link, drop, stages.seeds(number)), []
    for n in scenario.users:
        receiver = stages.receiver(stages.view(drop).first(n))
        found = (sicsim.allocate(name, drop.rho[:n, :n]) for name in scenario.allocators)
        distinct = {each.powers.tobytes(): each for each in found}
        plans += [(receiver, each.order, each.powers) for each in distinct.values()]
    inputs = reference_inputs(sent)
    start = time.perf_counter()
    link = Link(drop, sent)
    for plan in plans:
        link.errors(*plan)
    middle = time.perf_counter()
    expected = [reference_decisions(drop, *inputs, *plan[1:]) for plan in plans]
    end = time.perf_counter()
    link = Link(drop, sent, keep=True)
    for plan, decisions in zip(plans, expected, strict=True):
        link.errors(*plan)
        if not np.array_equal(link.outputs(len(decisions)) < 0, decisions):
            raise SystemExit(f"{case}, drop {number}: the decisions differ")
    return middle - start, end - middle


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--symbols", type=int, default=2048)
    stages = Stages(sicsim.load_scenario("paper", symbols=arguments.parse_args().symbols))
    time_drop(stages, stages.scenario.cases[0], 0)  # compiles it
    for case in stages.scenario.cases:
        compiled, plain = np.mean([time_drop(stages, case, k) for k in range(_DROPS)], axis=0)
        print(f"{case}: {compiled * 1e3:.2f} ms a drop, {plain / compiled:.0f} times as fast")


if __name__ == "__main__":
    main()
