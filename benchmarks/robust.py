"""`jopco-robust` against plain JOPCO with every target raised until its BER is no higher."""

import argparse
import warnings
from pathlib import Path

import numpy as np

import sicsim
from sicbase.arrays import Floats
from sicsim.common.output import Row, write_bytes, write_csv
from sicsim.measures.intervals import columns
from sicsim.report.figures.curves import Quantity, curve_figure
from sicsim.report.figures.frame import Options
from sicsim.report.figures.layout import paginate
from sicsim.report.figures.panels import Legend, Texts
from sicsim.report.figures.style import house_style, render
from sicsim.store.results import Table
from sicsim.study.comparison.jackknife import jackknife_margin

MARGINS_DB = [0.0, 0.25, 0.5, 0.75]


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


def compare(robust: Table, flat: Table) -> Row:
    """From the records of one load. The intervals are the jackknife's."""
    is_kept = robust["outage"] == 0
    powers, errors = (
        np.vstack([robust[name], flat[name].reshape(len(MARGINS_DB), -1)])[:, is_kept].T
        for name in ("total_power", "bit_errors")
    )
    values = at_equal_ber(powers.sum(axis=0), errors.sum(axis=0))
    left_out = map(at_equal_ber, powers.sum(axis=0) - powers, errors.sum(axis=0) - errors)
    widths = map(jackknife_margin, np.array(list(left_out)).T)
    row: Row = {}
    names = "flat_margin_db", "saving_over_flat_db"
    for name, value, width in zip(names, values.tolist(), widths, strict=True):
        row |= columns(name, (value, value - width, value + width))
    return row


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
        {"case": case, "users": users, "allocator": "jopco-robust"}
        | compare(rows_at(ours, case, users), rows_at(theirs, case, users))
        for case in scenario.cases
        for users in scenario.users
    ]
    write_csv(options.out / "comparison.csv", rows, digits=3)
    saving = Quantity("saving_over_flat_db", "Power saving (dB)")
    with house_style(scenario):
        title = "Saving over plain JOPCO with its target\nraised until its BER is no higher"
        plain = Options()
        page = paginate(rows, scenario, "users", plain)[0]
        texts = Texts(title, [], "Active users", saving.label)
        figure = curve_figure(
            page, "users", saving, Legend(rows, scenario, plain), texts, scenario, plain
        )
        write_bytes(options.out / "comparison.png", render(figure, "png"))
    print((options.out / "comparison.csv").read_text())


if __name__ == "__main__":
    main()
