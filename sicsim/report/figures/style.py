"""How figures look. Every series differs in marker and dashes too, so grey print loses nothing."""

import contextlib
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.colors import to_hex, to_rgb, to_rgba

from sicsim.report.figures.text import USUAL_FONT, font_settings
from sicsim.report.labels import SETTINGS_LOCK, distinct_labels, plain
from sicsim.report.names import allocator_names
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
    "figure.titlesize": 10,
    "axes.titlesize": 9,
    "legend.fontsize": 8,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "legend.handlelength": 3.2,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}
_FOR_PRINT = {
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": 7,
    "legend.columnspacing": 1.0,
    "legend.labelspacing": 0.35,
}
DASHES = ("-", (0, (4, 1.6)), (0, (1, 1.5)), (0, (5, 1.2, 1, 1.2)), (0, (8, 2)))


@contextlib.contextmanager
def house_style(scenario: Scenario) -> Iterator[None]:
    """The same figure whatever the user's own Matplotlib settings are."""
    with SETTINGS_LOCK, matplotlib.style.context("default"), users_style(scenario):
        yield


@contextlib.contextmanager
def users_style(
    scenario: Scenario, texts: Iterable[str] = (), *, for_print: bool = False
) -> Iterator[None]:
    """The user's Matplotlib settings, with ours only where those are still at their defaults.

    `texts` are what the figure shows beyond the scenario's own names.
    """
    with SETTINGS_LOCK:
        ours = _our_settings(scenario, texts, for_print=for_print)
        unset: dict[Any, Any] = {name: value for name, value in ours.items() if _is_default(name)}
        with matplotlib.rc_context(unset), warnings.catch_warnings():
            if "font.family" in ours:  # `font_settings` has said it once
                warnings.filterwarnings("ignore", "Glyph .* missing")
            yield


def _our_settings(scenario: Scenario, texts: Iterable[str], *, for_print: bool) -> dict[Any, Any]:
    ours = _RC | (_FOR_PRINT if for_print else {}) | {"grid.color": grey(0.88)}
    if not _is_default("font.size"):  # the other sizes then follow it
        ours = {name: value for name, value in ours.items() if not name.endswith("size")}
        ours["figure.titlesize"] = "medium"
    if has_usual_font():
        services = [scenario.services, *scenario.sweep.get("services", ())]
        names = [service.name for each in services for service in each]
        curves = [curve.name for curve in scenario.curves]
        ours |= font_settings([scenario.title, *scenario.allocators, *names, *curves, *texts])
    return ours


def background() -> str:
    """That of a panel. If it is transparent, it is taken to be white."""
    *colour, alpha = to_rgba(matplotlib.rcParams["axes.facecolor"])
    return to_hex(1 + alpha * (np.array(colour) - 1))


def grey(paleness: float) -> tuple[float, float, float]:
    """A colour between that of the text, at 0, and that of the background, at 1."""
    ink = np.array(to_rgb(matplotlib.rcParams["text.color"]))
    red, green, blue = (ink + paleness * (np.array(to_rgb(background())) - ink)).tolist()
    return red, green, blue


def _is_default(name: Any) -> bool:
    return bool(matplotlib.rcParams[name] == matplotlib.rcParamsDefault[name])


def has_usual_font() -> bool:
    family = matplotlib.rcParams["font.family"][0]
    is_usual = family == USUAL_FONT or (family == "sans-serif" and _is_default("font.sans-serif"))
    return is_usual and not matplotlib.rcParams["text.usetex"]


def _users_colour(index: int) -> str | None:
    """The colour at this place of the user's own cycle, if there is such a cycle."""
    colours = matplotlib.rcParams["axes.prop_cycle"].by_key().get("color")
    if not colours or _is_default("axes.prop_cycle"):
        return None
    return to_hex(colours[index % len(colours)])


def _seen(colour: str) -> str:
    """Black and grey follow the user's style, so that they show on a dark background too."""
    red, green, blue = to_rgb(colour)
    return to_hex(grey(red)) if red == green == blue else colour


def look(allocator: str, allocators: Sequence[str]) -> dict[str, Any]:
    if allocator in _LOOKS:
        colour, marker, dashes, size = _LOOKS[allocator]
    else:
        index = [name for name in allocators if name not in _LOOKS].index(allocator)
        colour = _SPARE_COLOURS[index % len(_SPARE_COLOURS)]
        marker = _SPARE_MARKERS[index % len(_SPARE_MARKERS)]
        dashes = (0, (3, 1 + index))
        size = 6
    colour = _users_colour(list(allocators).index(allocator)) or _seen(colour)
    return {"color": colour, "marker": marker, "linestyle": dashes, "markersize": size}


def line_look(index: int) -> dict[str, Any]:
    """For curves that are told apart by something other than their allocator."""
    colour = _users_colour(index) or _seen(_LINE_COLOURS[index % len(_LINE_COLOURS)])
    marker = "sv^oDP<>X"[index % 9]
    return {"color": colour, "marker": marker, "markersize": 5}


def replay_labels(allocators: Sequence[str], scenario: Scenario) -> dict[object, str]:
    """An allocator has the name that the run's curves give it on the replayed receiver."""
    named = {curve.allocator: plain(curve.name, 40) for curve in scenario.curves}
    return {
        name: named.get(str(name), label) for name, label in allocator_labels(allocators).items()
    }


def allocator_labels(allocators: Sequence[str]) -> dict[object, str]:
    names = allocator_names(allocators)
    labels = distinct_labels(names.values(), 40)
    return {name: labels[shown] for name, shown in names.items()}
