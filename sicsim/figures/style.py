"""How figures look. Every series differs in marker and dashes too, so grey print loses nothing."""

import contextlib
import io
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from sicsim.output import replacing

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_LOOKS: dict[str, tuple[str, str, Any, float]] = {
    "ap": ("#D55E00", "s", (0, (4, 1.6)), 4.5),
    "sorted": ("#009E73", "^", (0, (5, 1.2, 1, 1.2)), 5),
    "jopco-exact": ("#0072B2", "o", "-", 6),
    "jopco-grasp": ("#000000", "x", (0, (1, 2.5)), 3.5),
    "jopco-margin": ("#E69F00", "v", (0, (2, 1)), 5),
    "jopco-residual": ("#CC79A7", "D", (0, (7, 1.5)), 4),
    "jopco-robust": ("#7A3E9D", "P", (0, (4, 1, 1, 1, 1, 1)), 5.5),
}
_SPARE_COLOURS = ("#555555", "#56B4E9", "#8C510A", "#E69F00", "#CC79A7")
_SPARE_MARKERS = "*<>hpXd"
_NAMES = {
    "ap": "AP",
    "sorted": "Sorted",
    "jopco-exact": "JOPCO, exact",
    "jopco-grasp": "JOPCO, GRASP",
    "jopco-margin": "JOPCO, flat margin",
    "jopco-residual": "JOPCO, residual",
    "jopco-robust": "JOPCO, robust",
}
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
def house_style() -> Iterator[None]:
    """The same figure whatever the user's own Matplotlib settings are."""
    with matplotlib.style.context(["default", _RC]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def look(allocator: str, allocators: Sequence[str]) -> dict[str, Any]:
    if allocator in _LOOKS:
        colour, marker, dashes, size = _LOOKS[allocator]
    else:
        index = [name for name in allocators if name not in _LOOKS].index(allocator)
        colour = _SPARE_COLOURS[index % len(_SPARE_COLOURS)]
        marker, dashes, size = _SPARE_MARKERS[index % len(_SPARE_MARKERS)], (0, (3, 1 + index)), 6
    return {"color": colour, "marker": marker, "linestyle": dashes, "markersize": size}


def shown_name(allocator: str) -> str:
    return _NAMES.get(allocator) or plain(allocator, 40)


def plain(text: object, longest: int = 70) -> str:
    """Users' text, which Matplotlib must not take for mathematics."""
    line = "".join(c if c.isprintable() else " " for c in str(text))
    line = line if len(line) <= longest else line[: longest - 1] + "…"
    return line.replace("$", r"\$")


def render(figure: Figure, kind: str, dpi: int = 200) -> bytes:
    """Without dates, so that the same results give the same file."""
    stream = io.BytesIO()
    metadata = {"CreationDate": None} if kind == "pdf" else None
    figure.savefig(stream, format=kind, dpi=dpi, metadata=metadata)
    return stream.getvalue()


def save(path: Path, content: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)
