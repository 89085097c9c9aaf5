"""How much more SNIR 1% block errors takes with 16 users than with one, with the turbo code."""

import argparse

import numpy as np

import sicsim

_EBN0_DB = [1.25, 1.5, 1.75]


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
        rates = sicsim.run(scenario, f"{out}/{users}").summary["bler"].reshape(len(_EBN0_DB), -1)
        needed[users] = [
            np.interp(np.log(100), -np.log(each), _EBN0_DB, np.nan, np.nan) for each in rates.T
        ]
    for case, one, full in zip(scenario.cases, *needed.values(), strict=True):
        print(f"{case}: Eb/N0 {one:.2f} dB for one user, {full:.2f} for 16: {full - one:+.2f} dB")


if __name__ == "__main__":
    main()
