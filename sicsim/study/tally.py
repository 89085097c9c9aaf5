"""One allocator's running sums over drops, and the summary's columns for them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sicbase.arrays import Floats
from sicbase.tolerances import AT_TARGET
from sicsim.common.output import Row
from sicsim.measures.intervals import (
    Estimate,
    EventRate,
    Mean,
    RatioOfMeans,
    columns,
    decibels,
    in_db,
)
from sicsim.radio.receiver.linear import MOST_GROWTH
from sicsim.scenario.conditions import (
    counts_users,
    has_loop,
    has_network,
    has_noise_rise,
    is_coded,
    maps_blocks,
    tests_outages,
    turns_users_away,
)
from sicsim.scenario.keys import Scenario
from sicsim.scenario.units import in_dbm
from sicsim.store.records import unpack


class Tally:
    def __init__(self, targets: Floats, block_bits: int, cells: int = 1) -> None:
        """`targets` are the linear SNIR targets of the users of all cells."""
        self.power, self.shannon = RatioOfMeans(), RatioOfMeans()
        # One wrong bit, or block, may spoil that of every later user in the cell.
        burst = len(targets) // cells
        self.errors, self.blocks = EventRate(assumed_burst=burst), EventRate(assumed_burst=burst)
        self.decoded = EventRate(assumed_burst=burst * block_bits / 2)
        self.below_target, self.turned_away = EventRate(assumed_burst=1), EventRate(assumed_burst=1)
        self.unsatisfied = EventRate(assumed_burst=1)
        self.failed_drops, self.noise_rise_db = EventRate(assumed_burst=1), Mean()
        self.drops = self.outages = self.unproven = self.unserved = 0
        self.predicted = self.seconds = self.other_cell_factor = 0.0
        self._predictions = 0.0  # drops, each counted by its share of users who were served
        self._least_snir, self._block_bits, self._cells = targets * AT_TARGET, block_bits, cells

    def add(self, rows: Sequence[Any]) -> None:
        measured = [row for row in rows if row["total_power"] is not None]
        self.drops += len(rows)
        self.outages += sum(row["outage"] for row in rows)
        self.unproven += sum(row["unproven"] for row in rows)
        self.unserved += sum(not (row["served"] or row["outage"]) for row in measured)
        failed = [int(row["outage"] or not row["served"]) for row in rows]
        self.failed_drops.add(failed, len(rows))
        self.seconds += sum(row["seconds"] for row in rows)
        if not measured:
            return
        column = dict(zip(measured[0].keys(), zip(*measured, strict=True), strict=True))
        self._add_users(column)
        self.power.add(np.array(column["ap_power"]), np.array(column["total_power"]))
        self._add_shannon(np.array(column["ap_power"]), np.array(column["shannon_power"], float))
        if column["bits"][0] is not None:
            self.errors.add(column["bit_errors"], sum(column["bits"]))
        if column["blocks"][0] is not None:
            self.blocks.add(column["block_errors"], sum(column["blocks"]))
        if column["decoded_errors"][0] is not None:
            self.decoded.add(column["decoded_errors"], sum(column["blocks"]) * self._block_bits)
        if column["noise_rise_db"][0] is not None:
            self.other_cell_factor += sum(column["other_cell_factor"])
            self.noise_rise_db.add(column["noise_rise_db"])

    def _add_shannon(self, ap_powers: Floats, bounds: Floats) -> None:
        """Format 3 stored a huge number for a network without finite powers, which is no bound."""
        if np.all(bounds < (MOST_GROWTH * ap_powers.max() if self._cells > 1 else math.inf)):
            self.shannon.add(ap_powers, bounds)

    def _add_users(self, column: dict[str, tuple[Any, ...]]) -> None:
        snir = unpack("snir", b"".join(column["snir"])).reshape(len(column["snir"]), -1)
        admitted = np.ones(snir.shape, dtype=bool)
        if column["admitted"][0] is not None:
            admitted = unpack("admitted", b"".join(column["admitted"])).reshape(snir.shape) > 0
            self.turned_away.add(np.sum(~admitted, axis=1).tolist(), admitted.size)
        if column["unsatisfied"][0] is not None:  # in the loop, the SNIR has no fixed target
            self.unsatisfied.add(column["unsatisfied"], snir.size)
        else:
            below = admitted & (snir < self._least_snir)
            self.below_target.add(below.sum(axis=1).tolist(), int(admitted.sum()))
        shares = admitted.mean(axis=1).tolist()
        for share, ber in zip(shares, column["ber_predicted"], strict=True):
            self.predicted += share * (ber or 0.0)
            self._predictions += share

    def columns(self, scenario: Scenario, keys: Scenario) -> Row:
        """`scenario` is the whole run's, which sets the columns, and `keys` is this row's."""
        counted, measured = self.errors.trials > 0, self.power.count
        row = {
            "drops": self.drops,
            "outages": self.outages if tests_outages(keys) else None,
            "unproven": self.unproven,
            "unserved": self.unserved,
            "mean_power": self.power.mean_of_b(),
            **columns("power_ratio_db", in_db(self.power.estimate())),
            **columns("ber", self.errors.estimate()),
            "bit_errors": self.errors.events if counted else None,
            "bits": self.errors.trials if counted else None,
            "ber_predicted": self.predicted / self._predictions if self._predictions else None,
        }
        if in_dbm(scenario):
            row["mean_power_dbm"] = decibels(row["mean_power"])
        if scenario.shannon_limit:
            whole = self.shannon.count == measured  # some drop may have no finite powers
            row["shannon_power"] = self.shannon.mean_of_b() if whole else None
            row["shannon_ratio_db"] = in_db(self.shannon.estimate())[0] if whole else None
        if is_coded(scenario):
            row |= columns("bler", self.blocks.estimate())
            row["block_errors"] = self.blocks.events if self.blocks.trials else None
            row["blocks"] = self.blocks.trials or None
            row |= columns("ber_decoded", self.decoded.estimate())
        if maps_blocks(scenario):
            row["bler_mapped"] = int(has_loop(keys)) if self.blocks.trials else None
        row |= columns("below_target", self.below_target.estimate())
        if turns_users_away(scenario):
            row |= columns("turned_away", self.turned_away.estimate())
        if has_loop(scenario):
            row |= columns("unsatisfied", self.unsatisfied.estimate())
        return row | (self._by_user(scenario) if counts_users(scenario) else {})

    def _by_user(self, scenario: Scenario) -> Row:
        served = self.power.count * len(self._least_snir) - self.turned_away.events
        total = (self.power.mean_of_b() or 0.0) * self.power.count * self._cells
        row: Row = {"power_per_user": total / served if served else None}
        if in_dbm(scenario):
            row["power_per_user_dbm"] = decibels(row["power_per_user"])
        if has_network(scenario):
            row["other_cell_factor"] = (
                self.other_cell_factor / self.drops if self._cells > 1 else None
            )
        if has_noise_rise(scenario):
            row["noise_rise_db"] = self.noise_rise_db.estimate()[0]
        return row

    def is_precise(self, scenario: Scenario) -> bool:
        """True if every stopping rule that is set holds."""
        _, low, high = in_db(self.power.estimate())
        width_db = math.inf if low is None or high is None else high - low
        return (
            self.errors.events >= (scenario.stop_bit_errors or 0)
            and self.blocks.events >= (scenario.stop_block_errors or 0)
            and _is_narrow(self.errors.estimate(), scenario.stop_ber_width)
            and _is_narrow(self.blocks.estimate(), scenario.stop_bler_width)
            and width_db <= (scenario.stop_power_width_db or math.inf)
        )


def _is_narrow(estimate: Estimate, share: float | None) -> bool:
    rate, low, high = estimate
    if share is None:
        return True
    return bool(rate and low is not None and high is not None and high - low <= share * rate)
