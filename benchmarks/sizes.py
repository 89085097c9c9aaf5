"""`exact` on generated matrices with spreading factor 32, from 16 to 32 users."""

import numpy as np

import lopcc
import sicsim
from benchmarks.common import parser


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--drops", type=int, default=10, help="of each of the four cases")
    arguments.add_argument("--time-limit", type=float, default=30)
    arguments.add_argument("--users", type=int, nargs="+", default=[16, 20, 24, 28, 32])
    options = arguments.parse_args()
    scenario = sicsim.load_scenario("paper", spreading_factor=32, users=32)
    radio = sicsim.Radio(spreading_factor=32)
    drops = [sicsim.make_drop(scenario, c, k) for c in scenario.cases for k in range(options.drops)]
    for n in options.users:
        problems = [radio.problem(drop.rho[:n, :n]) for drop in drops]
        results = [lopcc.solve(problem, time_limit=options.time_limit) for problem in problems]
        seconds = [result.seconds for result in results]
        unproven = sum(result.status in ("feasible", "unknown") for result in results)
        print(
            f"{n} users: median {np.median(seconds):.4f} s, worst {max(seconds):.3f} s; "
            f"{unproven} of {len(results)} not proven in {options.time_limit:g} s",
            flush=True,
        )


if __name__ == "__main__":
    main()
