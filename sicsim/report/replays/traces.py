"""A few users of the closed loop against time, with a column of panels for each allocator."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sicbase.arrays import Floats
from sicsim.radio.loop.model import Trace
from sicsim.report.figures.frame import add_legend
from sicsim.report.figures.style import line_look, replay_labels
from sicsim.scenario.keys.conditions import has_silence, maps_blocks
from sicsim.scenario.units import in_dbm
from sicsim.study.replay import Replay

_SILENT_COLOUR = "0.87"


def trace_figure(replay: Replay) -> Figure:
    keys = replay.scenario
    traces = replay.traces
    users = next(iter(traces.values())).users
    figure = Figure((1.5 + 4.5 * len(traces), 5 + 1.3 * len(users)), layout="constrained")
    heights = [1.5, 1.5, *[1] * len(users)]
    grid = figure.subplots(
        len(heights), len(traces), sharex=True, sharey="row", squeeze=False, height_ratios=heights
    )
    for panels, (name, label) in zip(
        grid.T, replay_labels(list(traces), keys).items(), strict=True
    ):
        panels[0].set_title(label, loc="left")
        panels[-1].set_xlabel("Time (s)")
        _draw_trace(list(panels), traces[str(name)])
    labels = ["Fading (dB)", f"Power ({'dBm' if in_dbm(keys) else 'dB'})"]
    for axes, label in zip(
        grid[:, 0], [*labels, *(f"SNIR of\nuser {u} (dB)" for u in users)], strict=True
    ):
        axes.set_ylabel(label)
    entries: list[tuple[str, Line2D | Patch]] = [
        (f"user {u}", Line2D([], [], color=line_look(k)["color"])) for k, u in enumerate(users)
    ]
    entries.append(("set point", Line2D([], [], color="k", lw=1)))
    if maps_blocks(keys):
        entries.append(
            ("lost block (mapped, not counted)", Line2D([], [], color="k", marker="x", ls="none"))
        )
    if has_silence(keys):
        entries.append(("silent", Patch(color=_SILENT_COLOUR)))
    add_legend(figure, entries, columns=5 if len(traces) > 1 else 3)
    figure.suptitle(f"Drop {replay.drop}, {replay.case}, closed loop at {keys.speed_kmh:g} km/h")
    return figure


def _draw_trace(panels: list[Axes], trace: Trace) -> None:
    fading, power, *snir_panels = panels
    for index, snir in enumerate(snir_panels):
        colour = line_look(index)["color"]
        set_points = _decibels(trace.set_points[:, index])
        for axes, values in ((fading, trace.fading), (power, trace.powers), (snir, trace.snir)):
            axes.plot(trace.times_s, _decibels(values[:, index]), color=colour, lw=0.6)
        snir.plot(trace.times_s, set_points, color="k", lw=1)
        across = snir.get_xaxis_transform()
        silent = trace.silent[:, index].tolist()
        if any(silent):
            snir.fill_between(
                trace.times_s, 0, 1, silent, color=_SILENT_COLOUR, lw=0, transform=across
            )
        lost = trace.lost[:, index]
        snir.plot(trace.times_s[lost], set_points[lost] + 3, "kx", markersize=7)


def _decibels(values: Floats) -> Floats:
    return 10 * np.log10(np.maximum(values, 1e-30))
