"""`jopco-robust` against plain JOPCO with every target raised until its BER is no higher."""

import argparse
from pathlib import Path

import numpy as np

import sicsim
from sicsim.common.output import Row, write_bytes, write_csv
from sicsim.report.curves import Quantity, curve_figure
from sicsim.report.frame import Options
from sicsim.report.layout import paginate
from sicsim.report.panels import Legend, Texts
from sicsim.report.style import house_style, render
from sicsim.store.results import Table

MARGINS_DB = [0.0, 0.25, 0.5, 0.75]


def series(summary: Table, case: str, users: int, allocator: str) -> Table:
    chosen = (summary["case"] == case) & (summary["users"] == users)
    return {
        name: values[chosen & (summary["allocator"] == allocator)]
        for name, values in summary.items()
    }


def compare(robust: Table, flat: Table) -> Row:
    """The flat margin is interpolated in log BER. It is 0 where plain JOPCO's is lower."""
    margin = np.interp(
        -np.log(robust["ber"][0]), -np.log(flat["ber"]), flat["margin_db"], right=np.nan
    )
    flat_ratio = np.interp(margin, flat["margin_db"], flat["power_ratio_db"])
    return {
        "ber": float(robust["ber"][0]),
        "ber_high": float(robust["ber_high"][0]),
        "plain_ber": float(flat["ber"][0]),
        "saving_over_ap_db": float(robust["power_ratio_db"][0]),
        "flat_margin_db": float(margin),
        "saving_over_flat_db": float(robust["power_ratio_db"][0] - flat_ratio),
        "outages": int(robust["outages"][0]),
        "unserved": int(robust["unserved"][0]),
        "flat_unserved": float(np.interp(margin, flat["margin_db"], flat["unserved"])),
    }


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--seed", type=int, default=1)
    arguments.add_argument("--out", type=Path, default=Path("results/robust-comparison"))
    options = arguments.parse_args()
    scenario = sicsim.load_scenario("robust", seed=options.seed, allocators=["jopco-robust"])
    flat = sicsim.load_scenario(
        scenario, allocators=["jopco-margin"], sweep={"margin_db": MARGINS_DB}
    )
    ours = sicsim.run(scenario, options.out / "robust").summary
    theirs = sicsim.run(flat, options.out / "flat").summary
    rows = [
        {"case": case, "users": users, "allocator": "jopco-robust"}
        | compare(
            series(ours, case, users, "jopco-robust"), series(theirs, case, users, "jopco-margin")
        )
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
