import shutil
from html.parser import HTMLParser

import numpy as np
import pytest

import sicsim
from sicsim.figures.catalogue import sweep_figures
from sicsim.store.results import read_table

HOSTILE = "=1+<script>alert('$\\x$')</script>"


def figures(scenario, folder):
    sicsim.run(scenario, folder, workers=1)
    drawings = sweep_figures(read_table(folder / "summary.csv", scenario), [], scenario)
    return {drawing.name: drawing.figure for drawing in drawings}


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.text = [], [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_a_run_writes_figures_and_a_report_in_which_text_stays_text(tmp_path, small, rows_of):
    own = {HOSTILE: lambda rho, radio: (range(len(rho)), [1] * len(rho))}
    summary = sicsim.run(small(title=HOSTILE), tmp_path, workers=1, allocators=own).summary
    assert summary["allocator"][-1] == HOSTILE
    assert rows_of(tmp_path / "summary.csv")[-1]["allocator"] == "'" + HOSTILE
    page = Page(tmp_path / "report.html")
    assert "script" not in page.tags and page.text.count(HOSTILE) >= 3
    assert [source[:15] for source in page.sources] == ["data:image/png;"] * 4
    assert "mean gap percent" in page.text and "spreading_factor = 16" in page.text

    copy = tmp_path / "copy"
    copy.mkdir()
    for name in ("summary.csv", "resolved-scenario.toml"):
        shutil.copy(tmp_path / name, copy)
    sicsim.plot(copy)
    for name in ("ber.png", "ber.pdf", "power_ratio.png", "power_ratio.pdf"):
        assert (copy / name).read_bytes() == (tmp_path / name).read_bytes()


def test_panels_and_line_widths_are_the_papers(tmp_path, no_figures):
    scenario = sicsim.load_scenario("quick", drops=10, users=[4, 8], allocators=["ap"])
    ber = figures(scenario, tmp_path)["ber"]
    summary = sicsim.load_results(tmp_path).summary
    assert [axes.get_title("left") for axes in ber.axes] == ["Synchronous", "Asynchronous"]
    bold, thin, target = ber.axes[1].lines
    assert bold.get_linewidth() > 2 * thin.get_linewidth()
    assert np.array_equal(thin.get_ydata(), summary["ber"][summary["case"] == "async-scrambled"])
    assert target.get_ydata()[0] == 1e-3
    assert "95% interval" in legend(ber)


def test_no_errors_are_drawn_as_an_upper_bound(tmp_path, small, no_figures):
    ber = figures(small(snir_target_db=20, max_power=np.inf, allocators=["sorted"]), tmp_path)[
        "ber"
    ]
    summary = sicsim.load_results(tmp_path).summary
    assert summary["bit_errors"].tolist() == [0, 0]
    assert np.array_equal(ber.axes[0].lines[0].get_ydata(), summary["ber_high"])
    assert "none seen: upper bound" in legend(ber)


def test_without_a_link_the_figure_says_so(tmp_path, small, no_figures):
    assert "no link was simulated" in figures(small(symbols=0), tmp_path)["ber"].get_suptitle()


@pytest.mark.parametrize(
    ("keys", "label", "scale", "panels"),
    [
        ({"sweep": {"snir_target_db": [6, 8, 10]}}, "SNIR target (dB)", "linear", 2),
        ({"sweep": {"max_power": [1, 10, 100]}, "users": 3}, "Power limit U", "log", 1),
        ({"sweep": {"max_power": [1, 10, np.inf]}, "users": 3}, "Power limit U", "linear", 1),
        ({"sweep": {"multipath": ["flat", "vehicular-a"]}, "users": 3}, "Multipath", "linear", 1),
        ({"sweep": {"multipath": ["flat", "vehicular-a"]}}, "Active users", "linear", 2),
    ],
)
def test_the_axis_suits_the_sweep(tmp_path, small, no_figures, keys, label, scale, panels):
    ber = figures(small(drops=3, allocators=["ap"], **keys), tmp_path)["ber"]
    assert (ber.axes[0].get_xlabel(), ber.axes[0].get_xscale(), len(ber.axes)) == (
        label,
        scale,
        panels,
    )


def test_a_run_of_outages_still_draws(tmp_path, small):
    sicsim.run(small(max_power=1e-30), tmp_path, workers=1)
    assert Page(tmp_path / "report.html").tags.count("img") == 4
