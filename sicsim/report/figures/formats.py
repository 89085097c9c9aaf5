"""A figure that can be saved in every format that journals ask for."""

import copy
import io
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator, LogFormatterSciNotation
from PIL import Image

from sicbase.errors import InputError
from sicsim.report.figures.ticks import PlainPowersOfTen
from sicsim.report.labels import SETTINGS_LOCK, as_latex

KINDS = "png", "pdf", "svg", "eps", "tiff", "tif", "pgf"

_OPTIONS: dict[str, dict[str, Any]] = {
    "pdf": {"metadata": {"CreationDate": None}},
    "svg": {"metadata": {"Date": None}},
}
_WHOLE_PAGE: dict[Any, Any] = {"savefig.bbox": None, "svg.hashsalt": "sicsim"}


class PaperFigure(Figure):
    """A figure that a notebook shows, and that is saved without Type 3 fonts, as journals ask.

    PGF has its text set by LaTeX, and PostScript has no transparency. For those two, a copy is
    adapted and saved.
    """

    font_type = 42

    def savefig(self, fname: Any, **options: Any) -> None:
        ending = Path(fname).suffix[1:] if isinstance(fname, str | Path) else ""
        kind = (options.get("format") or ending).lower()
        figure = self
        if kind == "pgf" or options.get("backend") == "pgf":
            figure = _for_latex(copy.deepcopy(self))
        elif kind in ("eps", "ps"):
            figure = _without_transparency(copy.deepcopy(self))
        fonts: dict[Any, Any] = {"pdf.fonttype": self.font_type, "ps.fonttype": self.font_type}
        with SETTINGS_LOCK, rc_context(fonts):
            Figure.savefig(figure, fname, **options)

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        self.savefig(stream, format="png", dpi=150)
        return stream.getvalue()


def render(figure: Figure, kind: str, dpi: int = 200) -> bytes:
    """Without dates, so that the same results give the same file."""
    if engine := figure.get_layout_engine():
        # Saving would find the layout twice for each file, so it is found once and then kept.
        figure.set_dpi(dpi)
        engine.execute(figure)
        figure.set_layout_engine(None)
    stream = io.BytesIO()
    with SETTINGS_LOCK, rc_context(_WHOLE_PAGE):
        figure.savefig(stream, format=kind, dpi=dpi, **_OPTIONS.get(kind, {}))
    return _without_alpha(stream) if kind == "tiff" else stream.getvalue()


def _without_alpha(tiff: io.BytesIO) -> bytes:
    """Some journals refuse a picture with an alpha channel."""
    stream = io.BytesIO()
    with Image.open(tiff) as image:
        image.convert("RGB").save(stream, "tiff", compression="tiff_lzw", dpi=image.info["dpi"])
    return stream.getvalue()


def kind_of_file(path: Path, kinds: tuple[str, ...] = KINDS) -> str:
    kind = path.suffix.lower().removeprefix(".")
    if kind not in kinds:
        raise InputError(f"{path}: the name must end in .{', .'.join(kinds[:-1])} or .{kinds[-1]}")
    return "tiff" if kind == "tif" else kind


def title_of(axes: Axes) -> Text:
    """Setting the title again would give it too, but in the size that today's settings have."""
    title: Text = vars(axes)["_left_title"]
    return title


def typeset_by_latex(figure: Figure) -> None:
    """Write each of our texts so that LaTeX sets it as it stands."""
    texts = [*figure.texts, *(text for legend in figure.legends for text in legend.get_texts())]
    for axes in figure.axes:
        texts += [title_of(axes), axes.xaxis.label, axes.yaxis.label, *axes.texts]
        typeset_named_ticks(axes)
    for text in texts:
        text.set_text(as_latex(text.get_text()))


def typeset_named_ticks(axes: Axes) -> None:
    for axis in (axes.xaxis, axes.yaxis):
        if isinstance(axis.get_major_locator(), FixedLocator):
            names = axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))
            # Axes that share their ticks must not have them escaped once for each.
            if not getattr(axis.get_major_formatter(), "is_latex", False):
                axis.set_ticks(axis.get_majorticklocs(), [as_latex(name) for name in names])
                vars(axis.get_major_formatter())["is_latex"] = True


def _for_latex(figure: PaperFigure) -> PaperFigure:
    if not any(text.get_usetex() for text in figure.findobj(Text)):
        typeset_by_latex(figure)
    for axis in (axes.yaxis for axes in figure.axes):
        if isinstance(axis.get_major_formatter(), PlainPowersOfTen):
            axis.set_major_formatter(LogFormatterSciNotation())
            axis.set_minor_formatter(LogFormatterSciNotation(labelOnlyBase=False))
    for text in figure.findobj(Text):
        text.set_usetex(True)
    return figure


def _without_transparency(figure: PaperFigure) -> PaperFigure:
    """Each colour is mixed with the background. Bands get outlines, since they hide each other."""
    background = to_rgba_array(figure.axes[0].get_facecolor())

    def mixed(colours: Any, alpha: float) -> Any:
        return background + alpha * (to_rgba_array(colours, 1.0) - background)

    boxes = filter(None, (text.get_bbox_patch() for text in figure.findobj(Text)))
    for artist in (k for k in (*figure.findobj(), *boxes) if k.get_alpha() not in (None, 1)):
        alpha = artist.get_alpha()
        assert isinstance(alpha, float)
        if isinstance(artist, Line2D):
            artist.set(color=mixed(artist.get_color(), alpha)[0], alpha=None, zorder=1)
        elif isinstance(artist, Patch):
            artist.set(facecolor=mixed(artist.get_facecolor(), alpha)[0], alpha=None)
        elif isinstance(artist, Collection) and isinstance(artist.axes, Axes):
            colour = artist.get_edgecolor()
            if len(artist.get_facecolor()):
                outline = copy.copy(artist)
                outline.set(facecolor="none", alpha=None, linewidth=0.4, zorder=1.1)
                outline.set_edgecolor(mixed(colour, 0.4))
                artist.axes.add_collection(outline, autolim=False)
            artist.set(color=mixed(colour, alpha), alpha=None, zorder=0.4)
    return figure
