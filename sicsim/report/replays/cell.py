"""One drop: the cell, rho, and each user's place in the order, power and SNIR."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from sicbase.arrays import Floats, Ints
from sicsim.common.output import make_folder, write_bytes
from sicsim.radio.allocation.cell import Allocation
from sicsim.report.figures.formats import kind_of_file, render
from sicsim.report.figures.frame import add_legend
from sicsim.report.figures.style import house_style, look, replay_labels
from sicsim.report.replays.network import map_figure
from sicsim.report.replays.traces import trace_figure
from sicsim.scenario.units import in_dbm
from sicsim.study.replay import Replay


def write_picture(replay: Replay, target: Path) -> None:
    kind = kind_of_file(target, ("png", "pdf", "svg"))
    make_folder(target.parent)
    with house_style(replay.scenario):
        if replay.traces:
            figure = trace_figure(replay)
        else:
            figure = map_figure(replay) if replay.rho is None else _cell_figure(replay, replay.rho)
        write_bytes(target, render(figure, kind, dpi=150))


def _cell_figure(replay: Replay, rho: Floats) -> Figure:
    figure = Figure((9, 9.5), layout="constrained")
    axes = figure.subplot_mosaic("mr;oo;pp;ss", height_ratios=[2.3, 1, 1, 1])
    outage = "" if replay.allocations else ": an outage, since no order meets the power limits"
    figure.suptitle(f"Drop {replay.drop}, {replay.case}, {len(rho)} users{outage}")
    _draw_map(axes["m"], replay)
    _draw_rho(figure, axes["r"], rho)
    _draw_users(figure, (axes["o"], axes["p"], axes["s"]), replay, np.arange(len(rho)))
    return figure


def _draw_map(axes: Axes, replay: Replay) -> None:
    if replay.positions_m is None:
        axes.text(0.5, 0.5, "No positions: the drop was not generated", ha="center")
        axes.set_axis_off()
        return
    axes.add_patch(Circle((0, 0), replay.scenario.radius_m, fill=False, color="0.4"))
    axes.plot(0, 0, "k^", markersize=7)
    axes.plot(*replay.positions_m.T, "o", color="#0072B2", markersize=4)
    for user, (x, y) in enumerate(replay.positions_m):
        axes.annotate(str(user), (x, y), xytext=(3, 3), textcoords="offset points", fontsize=8)
    axes.set(aspect="equal", xlabel="East (m)", ylabel="North (m)", title="Cell")


def _draw_rho(figure: Figure, axes: Axes, rho: Floats) -> None:
    decibels = _decibels(rho)
    # Orthogonal codes leave rounding errors, hundreds of dB down, which would use up the colours.
    heard = decibels.diagonal()[rho.diagonal() > 0]
    lowest = max(np.nanmin(decibels), heard.min() - 50) if len(heard) else None
    figure.colorbar(axes.imshow(decibels, cmap="viridis", vmin=lowest), label="dB", shrink=0.85)
    axes.set(title="rho", xlabel="User", ylabel="User")
    axes.grid(False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))


def _draw_users(
    figure: Figure, panels: tuple[Axes, Axes, Axes], replay: Replay, users: Ints
) -> None:
    place, power, snir = panels
    names = list(replay.allocations)
    handles = []
    for index, (name, allocation) in enumerate(replay.allocations.items()):
        style: dict[str, Any] = look(name, names) | {"linestyle": "none", "mfc": "none"}
        x = users + 0.6 * ((index + 0.5) / len(names) - 0.5)
        assert isinstance(allocation, Allocation)
        positions = np.argsort(allocation.order) + 1.0
        if allocation.admitted is not None and not allocation.admitted.all():
            positions[~allocation.admitted] = np.nan
            place.set_title("Users without marks were turned away", loc="left")
        handles += place.plot(x, positions, **style)
        power.plot(x, _decibels(allocation.powers), **style)
        snir.plot(x, _decibels(replay.snir[name]), **style)
    for axes, levels in ((power, replay.radio.max_power), (snir, replay.radio.snir_target)):
        marks = axes.hlines(
            _decibels(np.asarray(levels)), users - 0.5, users + 0.5, "0.35", lw=0.8, zorder=1
        )
    place.invert_yaxis()
    place.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    labels = (
        "Position in the order",
        f"Power ({'dBm' if in_dbm(replay.scenario) else 'dB'})",
        "SNIR (dB)",
    )
    for axes, label in zip(panels, labels, strict=True):
        axes.set(ylabel=label, xlim=(-0.5, len(users) - 0.5), xticks=users[:: 1 + len(users) // 33])
    snir.set_xlabel("User")
    entries = [*replay_labels(names, replay.scenario).values(), "limit or target"]
    add_legend(figure, list(zip(entries, [*handles, marks], strict=True)), columns=5)


def _decibels(values: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.where((values > 0) & np.isfinite(values), values, np.nan))
