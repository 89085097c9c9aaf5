"""How figures look. Every series differs in marker and dashes too, so grey print loses nothing."""

import contextlib
import io
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from sicsim.radio.allocation.registry import BUILT_IN
from sicsim.report.text import distinct_labels, font_settings, plain
from sicsim.scenario.keys import Scenario

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_LOOKS: dict[str, tuple[str, str, Any, float]] = {
    "ap": ("#D55E00", "s", (0, (4, 1.6)), 4.5),
    "sorted": ("#009E73", "^", (0, (5, 1.2, 1, 1.2)), 5),
    "jopco-exact": ("#0072B2", "o", "-", 6),
    "jopco-grasp": ("#000000", "x", (0, (1, 2.5)), 3.5),
    "jopco-local": ("#56B4E9", "d", (0, (3, 1)), 5),
    "jopco-margin": ("#E69F00", "v", (0, (2, 1)), 5),
    "jopco-residual": ("#CC79A7", "D", (0, (7, 1.5)), 4),
    "jopco-robust": ("#7A3E9D", "P", (0, (4, 1, 1, 1, 1, 1)), 5.5),
}
_SPARE_COLOURS = ("#555555", "#CC79A7", "#8C510A", "#E69F00", "#56B4E9")
_LINE_COLOURS = (
    "#D55E00",
    "#0072B2",
    "#CC79A7",
    "#009E73",
    "#E69F00",
    "#56B4E9",
    "#7A3E9D",
    "#555555",
)
_SPARE_MARKERS = "*<>hpXd"
_RC: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 8,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.88",
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "legend.handlelength": 3.2,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}


@contextlib.contextmanager
def house_style(scenario: Scenario) -> Iterator[None]:
    """The same figure whatever the user's own Matplotlib settings are."""
    services = [scenario.services, *scenario.sweep.get("services", ())]
    names = [service.name for each in services for service in each]
    fonts = font_settings(
        [scenario.title, *scenario.allocators, *names, *(c.name for c in scenario.curves)]
    )
    with matplotlib.style.context(["default", _RC | fonts]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # `font_settings` has said it once
        yield


def look(allocator: str, allocators: Sequence[str]) -> dict[str, Any]:
    if allocator in _LOOKS:
        colour, marker, dashes, size = _LOOKS[allocator]
    else:
        index = [name for name in allocators if name not in _LOOKS].index(allocator)
        colour = _SPARE_COLOURS[index % len(_SPARE_COLOURS)]
        marker = _SPARE_MARKERS[index % len(_SPARE_MARKERS)]
        dashes = (0, (3, 1 + index))
        size = 6
    return {"color": colour, "marker": marker, "linestyle": dashes, "markersize": size}


def line_look(index: int) -> dict[str, Any]:
    """For the curves of `plot_lines`."""
    colour = _LINE_COLOURS[index % len(_LINE_COLOURS)]
    marker = "sv^oDP<>X"[index % 9]
    return {"color": colour, "marker": marker, "markersize": 5}


def replay_labels(allocators: Sequence[str], scenario: Scenario) -> dict[object, str]:
    """An allocator has the name that the run's curves give it on the replayed receiver."""
    named = {curve.allocator: plain(curve.name, 40) for curve in scenario.curves}
    return {
        name: named.get(str(name), label) for name, label in allocator_labels(allocators).items()
    }


def allocator_labels(allocators: Sequence[str]) -> dict[object, str]:
    names = {name: BUILT_IN[name].label if name in BUILT_IN else name for name in allocators}
    if len(set(names.values())) < len(names):  # the user's own is named like a built-in label
        names = {name: name for name in allocators}
    labels = distinct_labels(names.values(), 40)
    return {name: labels[shown] for name, shown in names.items()}


def render(figure: Figure, kind: str, dpi: int = 200) -> bytes:
    """Without dates, so that the same results give the same file."""
    if engine := figure.get_layout_engine():
        # Saving would find the layout twice for each file, so it is found once and then kept.
        figure.set_dpi(dpi)
        engine.execute(figure)
        figure.set_layout_engine(None)
    stream = io.BytesIO()
    metadata = {"CreationDate": None} if kind == "pdf" else None
    figure.savefig(stream, format=kind, dpi=dpi, metadata=metadata)
    return stream.getvalue()
