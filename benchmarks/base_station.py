"""The formulas for pilots and parallel stages against real chips, and capacities on 7 sites."""

import argparse
import csv
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

import sicsim
from benchmarks.loop import PILOTS, scenario_of
from sicsim.study.comparison.jackknife import jackknife_margin
from tests.chips_reference import offsets_db

# Each receiver has about as many users as give one cell a noise rise of 6 to 10 dB.
_RECEIVERS: dict[str, dict[str, Any]] = {
    "rake": {"cancellation": "none", "users": 14},
    "three stages": {"cancellation": "none", "parallel_stages": 3, "users": 22},
    "SIC": {"users": 22},
    "one stage, then SIC": {"parallel_stages": 1, "users": 26},
}
_CHANNELS: dict[str, dict[str, Any]] = {
    "known channels, 3 km/h": {},
    "pilots, 3 km/h": PILOTS,
    "pilots, 120 km/h": PILOTS | {"speed_kmh": 120},
}


def on_real_chips(names: tuple[str, str, float]) -> str:
    channel, receiver, duration_s = names
    keys = {"sites": 1, "handover_window_db": 0, "bler_target": 0.2, "snir_target_db": -1}
    keys |= {"duration_s": duration_s, "replanning_ms": 1000 * duration_s}
    with threadpool_limits(1):
        rows = offsets_db(scenario_of(**keys | _CHANNELS[channel] | _RECEIVERS[receiver]))
    offset_db, mapped, real = rows[0]
    return (
        f"{channel}, {receiver}: real chips need {offset_db:+.2f} ± "
        f"{jackknife_margin(rows[1:, 0]):.2f} dB more; block errors {mapped:.2f} mapped, "
        f"{real:.2f} real"
    )


def capacities(folder: Path) -> None:
    """Users per cell at a noise rise of 6 dB, from 6 drops of 4.5 s."""
    known: dict[str, Any] = {"control_power_db": None, "channel_estimation": "known"}
    for name, keys, users in (
        ("known-3", known, range(15, 36, 3)),
        ("pilots-3", {}, range(12, 31, 3)),
        ("known-120", known | {"speed_kmh": 120}, range(12, 31, 3)),
        ("pilots-120", {"speed_kmh": 120}, range(9, 25, 3)),
    ):
        curves = [
            {
                "name": "One parallel stage",
                "allocator": "sorted",
                "cancellation": "none",
                "parallel_stages": 1,
            }
        ]
        shipped = sicsim.load_scenario("base-station").model_dump(exclude_unset=True)
        shipped |= {"curves": [*curves, *shipped["curves"][:-1]], "allocators": ["sorted"]}
        shipped |= {"sites": 7, "drops": 6, "duration_s": 4.5, "stop_capacity_width": None}
        sicsim.run(sicsim.Scenario(**shipped | keys, users=tuple(users)), folder / name)
        with (folder / name / "capacity.csv").open(encoding="utf-8") as file:
            for row in csv.DictReader(file):
                receiver = f"cancellation {row['cancellation']}, {row['parallel_stages']} stages"
                print(f"{name}, {receiver}: {row['users_at_noise_rise'][:4]}", flush=True)


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--capacities", type=Path, metavar="DIR", help="run those, into DIR")
    arguments.add_argument("--duration-s", type=float, default=0.96)
    options = arguments.parse_args()
    warnings.simplefilter("ignore")
    if options.capacities:
        capacities(options.capacities)
        return
    trials = [(k, receiver, options.duration_s) for k in _CHANNELS for receiver in _RECEIVERS]
    with ProcessPoolExecutor() as processes:
        for line in processes.map(on_real_chips, trials):
            print(line, flush=True)


if __name__ == "__main__":
    main()
