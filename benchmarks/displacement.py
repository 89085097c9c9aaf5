"""How many speech users one data user displaces in `speech-and-data`, on paired drops.

At the same noise rise, a cell carries S users of speech alone, or M users of the mix, of whom a
share d send data. Each data user then stands in place of `(S - (1 - d) M) / (d M)` speech users.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np

import sicsim
from sicbase.arrays import Floats
from sicsim.scenario.overrides import parse_overrides
from sicsim.study.comparison.jackknife import jackknife_margin

# For each cancellation, numbers of speech users on either side of the capacity for speech alone.
_SPEECH_USERS = {"none": [160, 195], "decided": [300, 350]}


def capacities(results: sicsim.Results, cancellation: str, allocator: str) -> Floats:
    """The users at the target's noise rise: from all drops, and then without each drop in turn.

    The load, which is 1 less the inverse of the noise rise, is interpolated between two counts.
    """
    records = results.records()
    is_of_curve = records["allocator"] == allocator
    if "cancellation" in records:
        is_of_curve &= records["cancellation"] == cancellation
    is_of_curve &= records["drop"] < results.scenario.drops
    counts = sorted(results.scenario.users)
    by_drop = np.full((results.scenario.drops, len(counts)), np.nan)
    for column, users in enumerate(counts):
        rows = is_of_curve & (records["users"] == users)
        by_drop[records["drop"][rows], column] = records["noise_rise_db"][rows]
    target_db = results.scenario.noise_rise_target_db
    over = int(np.argmax(by_drop.mean(axis=0) > target_db))
    if not over:
        raise SystemExit(f"{results.folder}: no two numbers of users enclose {target_db:g} dB")
    rises_db = by_drop[:, over - 1 : over + 1]
    left_out_db = (rises_db.sum(axis=0) - rises_db) / (len(rises_db) - 1)
    low, high = _load(np.vstack([rises_db.mean(axis=0), left_out_db])).T
    few, many = counts[over - 1 : over + 1]
    return np.asarray(few + (many - few) * (_load(np.array(target_db)) - low) / (high - low))


def _load(rise_db: Floats) -> Floats:
    return 1 - 10 ** (-rise_db / 10)


def show(what: str, values: Floats) -> None:
    """`values` are as `capacities` gives them."""
    margin = jackknife_margin(values[1:])
    print(f"{what}: {values[0]:.1f} ({values[0] - margin:.1f} to {values[0] + margin:.1f})")


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("folder", type=Path, nargs="?", default=Path("results"))
    arguments.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    arguments.add_argument("--workers", type=int)
    options = arguments.parse_args()
    warnings.simplefilter("ignore")
    scenario = sicsim.load_scenario("speech-and-data", **parse_overrides(options.set))
    speech, data = scenario.services
    data_share = data.share / (speech.share + data.share)
    mixed = sicsim.run(scenario, options.folder / "speech-and-data", workers=options.workers)
    displaced = {}
    for cancellation, users in _SPEECH_USERS.items():
        keys = {"cancellation": cancellation, "allocators": "sorted", "users": users}
        alone = sicsim.load_scenario(scenario, **keys, services=[speech])
        folder = options.folder / f"speech-alone-{cancellation}"
        results = sicsim.run(alone, folder, workers=options.workers)
        of_speech = capacities(results, cancellation, "sorted")
        of_mix = capacities(mixed, cancellation, "sorted")
        displaced[cancellation] = (of_speech - (1 - data_share) * of_mix) / (data_share * of_mix)
        show(f"cancellation {cancellation}, users of speech alone", of_speech)
        show(f"cancellation {cancellation}, users of the mix", of_mix)
        show(f"cancellation {cancellation}, displaced by one data user", displaced[cancellation])
    show("displaced with cancellation, less without", displaced["decided"] - displaced["none"])
    jopco, strongest = (capacities(mixed, "decided", name) for name in ("jopco-grasp", "sorted"))
    show("users of the mix with JOPCO, less with strongest first", jopco - strongest)


if __name__ == "__main__":
    main()
