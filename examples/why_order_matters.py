"""Draw the picture on the manual's page of ideas, as `ideas.png` in the current folder.

The left panel shows the powers that three users need in each of their six orders. The right panel
shows how the drops of a small run become the points of a figure.
"""

import itertools
import tempfile

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import sicsim

GAINS = {"A": 4.0, "B": 2.0, "C": 1.0}


def draw_orders(axes: Axes) -> None:
    """Without spreading, rho is the product of two users' gains."""
    names, gains = list(GAINS), np.array(list(GAINS.values()))
    radio = sicsim.Radio(snir_target=1, noise_density=1, spreading_factor=1)
    problem = radio.problem(np.outer(gains, gains))
    orders = sorted(
        itertools.permutations(range(3)), key=lambda order: -problem.values(order).sum()
    )
    labels = [", ".join(names[user] for user in order) for order in orders]
    powers = np.array([problem.values(order) for order in orders])
    for user, colour in enumerate(["#0072B2", "#E69F00", "#009E73"]):
        label = f"user {names[user]}, gain {gains[user]:g}"
        bars = axes.barh(
            labels, powers[:, user], left=powers[:, :user].sum(axis=1), color=colour, label=label
        )
    axes.bar_label(bars, [f"{total:g}" for total in powers.sum(axis=1)], padding=3)
    axes.set(title="One drop: the order sets the power", xlabel="Total transmit power", xlim=(0, 7))
    axes.set_ylabel("Detection order, first user on the left")
    axes.legend(frameon=False, loc="upper right")


def draw_drops(axes: Axes) -> None:
    scenario = sicsim.load_scenario(
        "paper",
        users=[4, 8, 12, 16],
        drops=40,
        symbols=0,
        cases="sync-unscrambled",
        allocators=["ap", "jopco-exact"],
    )
    with tempfile.TemporaryDirectory() as folder:
        results = sicsim.run(scenario, folder, workers=1)
        drops, summary = results.records(), results.summary
    for name, label, colour, shift in (
        ("ap", "AP", "#D55E00", -0.3),
        ("jopco-exact", "JOPCO", "#0072B2", 0.3),
    ):
        each, mean = drops["allocator"] == name, summary["allocator"] == name
        dots = drops["users"][each] + shift, drops["total_power"][each]
        axes.plot(*dots, ".", color=colour, alpha=0.3, label=f"{label}, one drop")
        line = summary["users"][mean] + shift, summary["mean_power"][mean]
        axes.plot(
            *line, "o-", color=colour, mec="k", label=f"{label}, mean of {scenario.drops} drops"
        )
    axes.set(title="Many drops: their mean is one point", yscale="log", xticks=scenario.users)
    axes.set(xlabel="Active users", ylabel="Total transmit power")
    axes.legend(frameon=False, loc="upper left")
    axes.set_ylim(top=axes.get_ylim()[1] * 3)  # room for the legend


if __name__ == "__main__":
    figure = Figure((9, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    draw_orders(left)
    draw_drops(right)
    figure.savefig("ideas.png", dpi=150)
    print("The picture is ideas.png")
