"""The map of one drop of a network, with a panel for each allocator."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sicbase.arrays import Complexes, Floats
from sicsim.radio.channel.sites import as_pairs
from sicsim.radio.network.model import Network, ground_of
from sicsim.report.figures.style import replay_labels
from sicsim.scenario.units import in_dbm
from sicsim.study.replay import Replay

_POWER_RANGE_DB = 40  # that the colours span, down from the highest
_PALE_BLUES = LinearSegmentedColormap.from_list("pale blues", ["#FFFFFF", "#5FA8D6"])


def map_figure(replay: Replay) -> Figure:
    """Cells are shaded by their noise rise, and users coloured by their power."""
    keys = replay.scenario
    names = list(replay.allocations)
    network = replay.network
    assert network is not None
    columns = min(len(names), 2)
    rows = -(-len(names) // columns)
    chart = _Chart(network)
    figure = Figure((4.6 * columns + 1.9, 4.3 * rows + 0.8), layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False, sharex=True, sharey=True).ravel()
    highest = max(each.powers.max() for each in replay.allocations.values()) or 1.0
    powers = Normalize(10 * np.log10(highest) - _POWER_RANGE_DB, 10 * np.log10(highest))
    every_rise = np.concatenate(list(replay.noise_rises_db.values()))
    rises = Normalize(np.floor(every_rise.min()), np.floor(every_rise.max()) + 1)
    for axes, (name, label) in zip(panels, replay_labels(names, keys).items(), strict=False):
        cells = PolyCollection(chart.outlines, cmap=_PALE_BLUES, norm=rises, ec="0.6", lw=0.5)
        cells.set_array(replay.noise_rises_db[str(name)])
        axes.add_collection(cells)
        sent = replay.allocations[str(name)].powers
        users, marks = chart.draw(axes, sent, powers)
        away = "" if keys.power_control != "planned" else f": {np.mean(sent == 0):.1%} turned away"
        axes.set_title(label + away, loc="left")
    for unused in panels[len(names) :]:
        unused.set_axis_off()
    unit = "dBm" if in_dbm(keys) else "dB"
    figure.colorbar(users, ax=panels, label=f"A user's power ({unit})", shrink=0.6, extend="min")
    figure.colorbar(cells, ax=panels, label="A cell's noise rise (dB)", shrink=0.6)
    count, cell_count = network.mean_gains.shape
    figure.suptitle(f"Drop {replay.drop}, {replay.case}, {count} users in {cell_count} cells")
    if keys.power_control != "planned":
        del marks["turned away"]
    if marks:
        figure.legend(marks.values(), marks, loc="outside lower center", ncols=2)
    return figure


class _Chart:
    """Where users, sites and cells are drawn. Gains alone do not say where the cells are."""

    def __init__(self, network: Network) -> None:
        self._users: Complexes = np.dot(network.positions_m, [1, 1j]) / 1000
        self._sites: Complexes | None = None
        self._has_places = not np.isnan(self._users).any()
        if ground := ground_of(network):
            self._sites = ground.sites_m / 1000
            outlines = [k / 1000 for k in ground.outlines_m()]
        elif self._has_places:
            outlines = self._circles(network)
        else:
            outlines = self._bars(network)
        self.outlines = [as_pairs(outline) for outline in outlines]

    def _circles(self, network: Network) -> list[Complexes]:
        """For each cell, a circle round the user whom it hears best."""
        size = (
            max(np.ptp(self._users.real), np.ptp(self._users.imag))
            / np.sqrt(len(network.cells))
            / 4
        )
        circle = size * np.exp(1j * np.linspace(0, 2 * np.pi, 37))
        return [self._users[user] + circle for user in network.mean_gains.argmax(axis=0)]

    def _bars(self, network: Network) -> list[Complexes]:
        """Without places, each cell is a bar, in which its users stand at their gains."""
        best = network.mean_gains.max(axis=1)
        gains_db = 10 * np.log10(np.maximum(best, best[best > 0].min(initial=1) / 2))
        self._users = network.serving + 1j * gains_db
        low = 1j * (gains_db.min() - 2)
        high = 1j * (gains_db.max() + 2)
        bar = np.array([low - 0.4, low + 0.4, high + 0.4, high - 0.4])
        return [cell + bar for cell in range(len(network.cells))]

    def draw(self, axes: Axes, powers: Floats, scale: Normalize) -> tuple[Any, dict[str, Any]]:
        """Return the served users' marks, and the other marks by their names."""
        served = powers > 0
        size = float(np.clip(3000 / len(powers), 3, 22))
        style: dict[str, Any] = {"cmap": "inferno_r", "norm": scale, "ec": "0.2", "lw": 0.25}
        levels = 10 * np.log10(powers[served])
        x = self._users.real
        y = self._users.imag
        users = axes.scatter(x[served], y[served], s=size, c=levels, **style)
        away = axes.scatter(x[~served], y[~served], s=1.5 * size, c="#E4002B", marker="x", lw=1.2)
        marks = {"turned away": away}
        if self._sites is not None:
            size = float(np.clip(900 / len(self._sites), 6, 24))
            marks["site"] = axes.scatter(self._sites.real, self._sites.imag, size, "k", marker="^")
        if self._has_places:
            axes.set(aspect="equal", xlabel="East (km)", ylabel="North (km)")
        else:
            axes.set(xlabel="Cell", ylabel="Gain to the user's own cell (dB)")
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.label_outer()
        axes.grid(False)
        return users, marks
