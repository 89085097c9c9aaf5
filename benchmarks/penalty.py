"""How much more SNIR 1% block errors takes with 16 users than with one, with the turbo code."""

import argparse

import numpy as np

import sicsim
from sicbase.arrays import Floats

_EBN0_DB = [1.25, 1.5, 1.75]


def needed_db(rates: Floats) -> Floats:
    """For each case, the Eb/N0 at which this column of the summary passes 1%."""
    curves = -np.log(rates.reshape(len(_EBN0_DB), -1).T)
    return np.array([np.interp(np.log(100), each, _EBN0_DB, np.nan, np.nan) for each in curves])


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--out", default="results/penalty")
    out, needed = arguments.parse_args().out, {}
    for users, drops in ((1, 1600), (16, 100)):  # 25,600 blocks for each point
        keys: dict[str, object] = {
            "coding": "turbo",
            "sweep": {"ebn0_db": _EBN0_DB},
            "plot_lines": [],
            "stop_block_errors": None,
        }
        scenario = sicsim.load_scenario("coded", users=users, drops=drops, **keys)
        summary = sicsim.run(scenario, f"{out}/{users}").summary
        value, low, high = (needed_db(summary[f"bler{end}"]) for end in ("", "_low", "_high"))
        needed[users] = value, (high - low) / 2
    (one, one_width), (full, full_width) = needed.values()
    # The two runs share few of their drops, so their errors are taken to be independent.
    width = np.hypot(one_width, full_width)
    for k, case in enumerate(scenario.cases):
        print(
            f"{case}: Eb/N0 {one[k]:.2f} ± {one_width[k]:.2f} dB for one user, and "
            f"{full[k] - one[k]:+.2f} ± {width[k]:.2f} dB for 16"
        )


if __name__ == "__main__":
    main()
