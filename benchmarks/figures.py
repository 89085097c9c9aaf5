"""Draw every figure of some runs at a journal's two widths, and list any text that is not legible.

Give it the folders of runs, such as those that `make plots` leaves in results/.
"""

import argparse
import itertools
import warnings
from collections.abc import Iterator
from pathlib import Path

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

import sicsim
from sicsim.report.figures.catalogue import subjects_of
from sicsim.report.figures.stored import stored_figures
from sicsim.study.opening import comparison_of, folder_tables

WIDTHS_IN = 3.5, 7.16
_SMALLEST_POINTS = 7


def figure_names(folder: Path) -> list[str]:
    tables = folder_tables(folder)
    names = [*(subject.name for subject in subjects_of(tables)), *stored_figures(folder, tables)]
    return [*names, "comparison"] if comparison_of(folder, tables) else names


def faults_of(figure: Figure) -> Iterator[str]:
    """Each text that is too small, reaches beyond the page, or lies over another."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()  # type: ignore[no-untyped-call]
    boxes = [(text, text.get_window_extent().padded(-0.5)) for text in _drawn_texts(figure)]
    for text, box in boxes:
        if float(text.get_fontsize()) < _SMALLEST_POINTS:
            yield f"{text.get_text()!r} has only {text.get_fontsize()} points"
        if not (figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max)):
            yield f"{text.get_text()!r} is cut off"
    for (first, first_box), (second, second_box) in itertools.combinations(boxes, 2):
        if first_box.overlaps(second_box):
            yield f"{first.get_text()!r} lies over {second.get_text()!r}"


def _drawn_texts(figure: Figure) -> list[Text]:
    """An axis has labels for ticks beyond its ends too, so texts are noted as they are drawn."""
    drawn = []
    for text in figure.findobj(Text):
        vars(text)["draw"] = lambda renderer, text=text: drawn.append(text)
    figure.canvas.draw()
    for text in figure.findobj(Text):
        vars(text).pop("draw", None)
    return [text for text in dict.fromkeys(drawn) if text.get_visible() and text.get_text()]


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("folders", type=Path, nargs="+")
    arguments.add_argument("--out", type=Path, help="a folder for the pictures")
    options = arguments.parse_args()
    warnings.simplefilter("ignore")
    drawn = faulty = 0
    for folder in options.folders:
        for name, width_in in itertools.product(figure_names(folder), WIDTHS_IN):
            figure = sicsim.figure(folder, name, width_in=width_in)
            faults = list(faults_of(figure))
            drawn += 1
            faulty += bool(faults)
            for fault in faults[:3]:
                print(f"{folder.name}, {name} at {width_in} inches: {fault}", flush=True)
            if options.out:
                options.out.mkdir(parents=True, exist_ok=True)
                figure.savefig(options.out / f"{folder.name}-{name}-{width_in}.png", dpi=110)
    print(f"{faulty} of {drawn} figures have a fault")


if __name__ == "__main__":
    main()
