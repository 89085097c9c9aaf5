"""Compare an allocator of your own with the built-in ones: python examples/own_allocator.py"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

import sicsim


def cheapest_first(rho: NDArray[np.float64], radio: sicsim.Radio) -> tuple[ArrayLike, ArrayLike]:
    """Detect first the users who would need the least power there."""
    problem = radio.problem(rho)
    order = np.argsort(problem.weights + problem.costs @ problem.weights)
    powers = problem.values(order)  # these meet every target exactly
    return order, np.minimum(powers, radio.max_power)


scenario = sicsim.load_scenario("quick", users=[4, 8], allocators=["ap", "jopco-exact"])
results = sicsim.run(
    scenario, "results/own-allocator", allocators={"cheapest-first": cheapest_first}
)

summary = results.summary
for row in np.flatnonzero(summary["users"] == 8):
    case, name, saving = (summary[key][row] for key in ("case", "allocator", "power_ratio_db"))
    print(f"{case:18} {name:14} {saving:5.2f} dB")
