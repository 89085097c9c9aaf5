"""The formulas for pilots and parallel stages against real chips, and capacities on 7 sites."""

import argparse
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
_KNOWN = {"channel_estimation": "known"}
_IDEAL = _KNOWN | {"control_power_db": None}
# What each step changes in the scenario `base-station`, and the step that it is compared with.
_STEPS: dict[str, tuple[dict[str, Any], str | None]] = {
    "ideal": (_IDEAL, None),
    "control-channel": (_KNOWN, "ideal"),
    "pilots": ({}, "control-channel"),
    "residual": ({"residual_fraction": 0.05}, "pilots"),
    "pilots-120": ({"speed_kmh": 120}, "pilots"),
    "ideal-120": (_IDEAL | {"speed_kmh": 120}, "ideal"),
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
    """Users per cell at a noise rise of 6 dB on 7 sites, and what each step changes."""
    shipped = sicsim.load_scenario("base-station").model_dump(exclude_unset=True)
    one_stage = shipped["curves"][1] | {"name": "One parallel stage", "parallel_stages": 1}
    shipped |= {"curves": [one_stage, *shipped["curves"][:-1]], "allocators": ["sorted"]}
    shipped |= {"sites": 7, "drops": 20, "duration_s": 4.5, "stop_capacity_width": 3}
    for name, (keys, earlier) in _STEPS.items():
        sicsim.run(sicsim.Scenario(**shipped | keys), folder / name)
        columns = ["users_at_noise_rise", "users_at_noise_rise_drops"]
        print(name, sicsim.table(folder / name, columns, format="markdown"), sep="\n", flush=True)
        if earlier:
            sicsim.compare(folder / name, against=folder / earlier, out=folder / name)
            only = {"quantity": "users_at_noise_rise"}
            changes = sicsim.table(folder / name, "change", only=only, format="markdown")
            print(f"{name} against {earlier}", changes, sep="\n", flush=True)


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
