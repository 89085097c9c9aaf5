"""The map of one drop of a network, with a panel for each allocator."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure

from sicbase.arrays import Floats
from sicsim.channel.grid import Grid
from sicsim.figures.style import replay_labels
from sicsim.scenario.units import in_dbm
from sicsim.studies.replay import Replay

_POWER_RANGE_DB = 40  # that the colours span, down from the highest
_PALE_BLUES = LinearSegmentedColormap.from_list("pale blues", ["#FFFFFF", "#5FA8D6"])


def map_figure(replay: Replay) -> Figure:
    """Cells are shaded by their noise rise, and users coloured by their power."""
    keys, names = replay.scenario, list(replay.allocations)
    grid, columns = Grid(keys.sites, keys.sectors, keys.radius_m), min(len(names), 2)
    rows = -(-len(names) // columns)
    figure = Figure((4.6 * columns + 1.9, 4.3 * rows + 0.8), layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False, sharex=True, sharey=True).ravel()
    highest = max(each.powers.max() for each in replay.allocations.values()) or 1.0
    powers = Normalize(10 * np.log10(highest) - _POWER_RANGE_DB, 10 * np.log10(highest))
    every_rise = np.concatenate(list(replay.noise_rises_db.values()))
    rises = Normalize(np.floor(every_rise.min()), np.floor(every_rise.max()) + 1)
    for axes, (name, label) in zip(panels, replay_labels(names, keys).items(), strict=False):
        cells = PolyCollection(_outlines_km(grid), cmap=_PALE_BLUES, norm=rises, ec="0.6", lw=0.5)
        cells.set_array(replay.noise_rises_db[str(name)])
        axes.add_collection(cells)
        users, *marks = _draw_users(axes, replay, str(name), grid, powers)
        away = np.mean(replay.allocations[str(name)].powers == 0)
        axes.set_title(f"{label}: {away:.1%} turned away", loc="left")
    for unused in panels[len(names) :]:
        unused.set_axis_off()
    unit = "dBm" if in_dbm(keys) else "dB"
    figure.colorbar(users, ax=panels, label=f"A user's power ({unit})", shrink=0.6, extend="min")
    figure.colorbar(cells, ax=panels, label="A cell's noise rise (dB)", shrink=0.6)
    count, cell_count = len(replay.snir[names[0]]), keys.sites * keys.sectors
    figure.suptitle(f"Drop {replay.drop}, {replay.case}, {count} users in {cell_count} cells")
    figure.legend(marks, ["site", "turned away"], loc="outside lower center", ncols=2)
    return figure


def _outlines_km(grid: Grid) -> list[Floats]:
    """A hexagon for each cell, or for three sectors the third of it that each points into."""
    corners = grid.corners_m
    shapes = [corners]
    if grid.sectors == 3:  # from the middle of a side, round two corners, to the next but one
        middles = (corners + np.roll(corners, -1)) / 2
        east = np.array([0, middles[4], corners[5], corners[0], middles[0]])
        shapes = [east * bearing for bearing in grid.bearings]
    outlines = [(site + shape) / 1000 for site in grid.sites_m for shape in shapes]
    return [np.column_stack([outline.real, outline.imag]) for outline in outlines]


def _draw_users(
    axes: Axes, replay: Replay, name: str, grid: Grid, scale: Normalize
) -> tuple[Any, Any, Any]:
    assert replay.positions_m is not None
    (east, north), powers = replay.positions_m.T / 1000, replay.allocations[name].powers
    served, size = powers > 0, float(np.clip(3000 / len(powers), 3, 22))
    levels = 10 * np.log10(powers[served])
    style: dict[str, Any] = {"cmap": "inferno_r", "norm": scale, "ec": "0.2", "lw": 0.25}
    users = axes.scatter(east[served], north[served], s=size, c=levels, **style)
    away = axes.scatter(
        east[~served], north[~served], s=1.5 * size, c="#E4002B", marker="x", lw=1.2
    )
    sites = axes.scatter(grid.sites_m.real / 1000, grid.sites_m.imag / 1000, 24, "k", marker="^")
    axes.set(aspect="equal", xlabel="East (km)", ylabel="North (km)")
    axes.label_outer()
    axes.grid(False)
    return users, sites, away
