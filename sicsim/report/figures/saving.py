"""Writing one figure to a file in the user's own style, for the command line."""

import contextlib
import logging
import shutil
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import matplotlib.style
from matplotlib.backends.backend_pgf import LatexError
from matplotlib.figure import Figure

from sicbase.errors import InputError
from sicsim.common.names import suggestion
from sicsim.common.output import make_folder, write_bytes
from sicsim.report.figures.formats import kind_of_file, render

_PRINT_DPI = 600


def save_in_style(draw: Callable[[], Figure], styles: Sequence[str], path: Path) -> None:
    """The `styles` are files or the names of Matplotlib's own, and later ones win."""
    kind = kind_of_file(path)
    for style in styles:
        if style not in (*matplotlib.style.available, "default") and not Path(style).is_file():
            hint = suggestion(style, matplotlib.style.available)
            raise InputError(
                f"--style {style}: there is no such file, nor such a style of Matplotlib's{hint}"
            )
    with _complaints_as_notes(), contextlib.ExitStack() as styled:
        try:
            styled.enter_context(matplotlib.style.context(list(styles)))
        except (OSError, UnicodeError) as error:
            raise InputError(f"--style {', '.join(styles)}: it cannot be read: {error}") from None
        if kind == "pgf" and not shutil.which(matplotlib.rcParams["pgf.texsystem"]):
            styled.enter_context(matplotlib.rc_context({"pgf.texsystem": "pdflatex"}))
        dpi = matplotlib.rcParams["savefig.dpi"]
        try:
            content = render(draw(), kind, _PRINT_DPI if dpi == "figure" else dpi)
        except (RuntimeError, FileNotFoundError, LatexError) as error:
            if not (matplotlib.rcParams["text.usetex"] or kind == "pgf"):
                raise
            lines = str(error).splitlines()
            cause = next((line for line in lines if line.startswith("!")), lines[0])
            raise InputError(f"{path}: LaTeX must set its text, but failed: {cause}") from None
    make_folder(path.parent)
    write_bytes(path, content)


@contextlib.contextmanager
def _complaints_as_notes() -> Iterator[None]:
    """Matplotlib only logs a wrong line in a style or a missing font, which nobody would see."""
    said: dict[str, None] = {}

    class Listener(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            said[record.getMessage().strip().partition("\n")[0]] = None

    listener = Listener(logging.WARNING)
    logger = logging.getLogger("matplotlib")
    silenced = logging.root.manager.disable
    logger.addHandler(listener)
    logging.disable(logging.NOTSET)
    try:
        yield
    finally:
        logging.disable(silenced)
        logger.removeHandler(listener)
        for message in said:
            warnings.warn(f"Matplotlib says: {message}", stacklevel=3)
