"""The compiled link against the plain NumPy version of the tests, on the paper's drops."""

import time

import numpy as np

import sicsim
from benchmarks.common import parser
from sicsim.link.simulator import Link
from sicsim.seeding import Seeds
from tests.link_reference import reference_decisions, reference_inputs


def main() -> None:
    parser(__doc__).parse_args()
    scenario = sicsim.load_scenario("paper")
    for case in scenario.cases:
        compiled = plain = 0.0
        for number in range(25):
            drop = sicsim.make_drop(scenario, case, number)
            link = Link(scenario, drop, Seeds(scenario.seed, number))
            allocation, inputs = sicsim.allocate("ap", drop.rho), reference_inputs(link)
            link.outputs(allocation.order, allocation.powers)  # compiles it, the first time
            start = time.perf_counter()
            decisions = link.outputs(allocation.order, allocation.powers) < 0
            middle = time.perf_counter()
            expected = reference_decisions(drop, *inputs, allocation.order, allocation.powers)
            compiled, plain = compiled + middle - start, plain + time.perf_counter() - middle
            if not np.array_equal(decisions, expected):
                raise SystemExit(f"{case}, drop {number}: the decisions differ")
        print(f"{case}: {compiled / 25 * 1e3:.2f} ms a drop, {plain / compiled:.1f} times as fast")


if __name__ == "__main__":
    main()
