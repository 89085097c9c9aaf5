"""`jopco-robust` against plain JOPCO with every target raised until its BER is no higher."""

import argparse
import warnings
from pathlib import Path

import numpy as np

import sicsim
from sicbase.arrays import Floats
from sicsim.common.output import write_bytes, write_csv
from sicsim.measures.quantity import Quantity
from sicsim.report.figures.catalogue import Subject
from sicsim.report.figures.drawing import drawings_of
from sicsim.report.figures.formats import render
from sicsim.report.figures.frame import Frame
from sicsim.report.figures.layout import Wish
from sicsim.report.figures.style import house_style
from sicsim.report.names import Names
from sicsim.results.table import ResultRow, ResultTable, TableCell, TableKind, cells_of
from sicsim.store.results import Table
from sicsim.study.comparison.jackknife import jackknife_margin

MARGINS_DB = [0.0, 0.25, 0.5, 0.75]
MARGIN = Quantity("flat_margin_db", label="Flat margin", unit="dB", ends="beside")
SAVING = Quantity("saving_over_flat_db", label="Power saving", unit="dB", ends="beside")


def rows_at(table: Table, case: str, users: int) -> Table:
    chosen = (table["case"] == case) & (table["users"] == users)
    return {name: values[chosen] for name, values in table.items()}


def at_equal_ber(powers: Floats, errors: Floats) -> Floats:
    """The flat margin that gives the same BER, and the power saved against it, both in dB.

    Each array has the sum for `jopco-robust` first, and then one for each margin. The margin is
    interpolated in log BER, and is 0 where plain JOPCO's BER is lower.
    """
    margin = np.interp(-np.log(errors[0]), -np.log(errors[1:]), MARGINS_DB, right=np.nan)
    saving = np.interp(margin, MARGINS_DB, 10 * np.log10(powers[1:] / powers[0]))
    return np.array([margin, saving])


def compare(robust: Table, flat: Table) -> dict[str, TableCell]:
    """From the records of one load. The intervals are the jackknife's."""
    is_kept = robust["outage"] == 0
    powers, errors = (
        np.vstack([robust[name], flat[name].reshape(len(MARGINS_DB), -1)])[:, is_kept].T
        for name in ("total_power", "bit_errors")
    )
    values = at_equal_ber(powers.sum(axis=0), errors.sum(axis=0))
    left_out = map(at_equal_ber, powers.sum(axis=0) - powers, errors.sum(axis=0) - errors)
    widths = map(jackknife_margin, np.array(list(left_out)).T)
    found = zip((MARGIN, SAVING), values.tolist(), widths, strict=True)
    return cells_of(
        *(TableCell(k, value, value - width, value + width) for k, value, width in found)
    )


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--seed", type=int, default=1)
    arguments.add_argument("--out", type=Path, default=Path("results/robust-comparison"))
    options = arguments.parse_args()
    warnings.filterwarnings("ignore", "margin_db has no effect")
    scenario = sicsim.load_scenario("robust", seed=options.seed, allocators=["jopco-robust"])
    flat = sicsim.load_scenario(
        scenario, allocators=["jopco-margin"], sweep={"margin_db": MARGINS_DB}
    )
    ours = sicsim.run(scenario, options.out / "robust").records()
    theirs = sicsim.run(flat, options.out / "flat").records()
    rows = [
        ResultRow(
            {"case": case, "users": users, "allocator": "jopco-robust"},
            compare(rows_at(ours, case, users), rows_at(theirs, case, users)),
            scenario,
        )
        for case in scenario.cases
        for users in scenario.users
    ]
    table = ResultTable(TableKind.DETAILS, scenario.model_copy(update={"title": ""}), "users", rows)
    write_csv(options.out / "comparison.csv", table.plain_rows(), digits=3)
    note = "Saving over plain JOPCO with its target\nraised until its BER is no higher"
    subject = Subject("saving", "", table, SAVING.name, note=note)
    with house_style(scenario):
        figure = drawings_of(subject, Wish(), Names(), Frame()).pages["saving"]()
        write_bytes(options.out / "comparison.png", render(figure, "png"))
    print((options.out / "comparison.csv").read_text())


if __name__ == "__main__":
    main()
