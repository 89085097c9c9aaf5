import shutil
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib import font_manager

import sicsim
from sicsim.report.figures.text import font_settings
from sicsim.report.labels import distinct_labels
from tests.support import CASES_FOLDER, curves_of, figures_in

HOSTILE = "=1+<script>alert('$\\x$')</script>"


def figures(scenario, folder, **options):
    return figures_in(sicsim.run(scenario, folder, workers=1, **options).folder)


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
    assert "Mean gap (%)" in page.text and "spreading_factor = 16" in page.text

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
    (bold, thin), target = curves_of(ber.axes[1]), ber.axes[1].lines[-1]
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
    (said,) = ber.axes[0].texts
    bound = float(said.get_text().split()[4].rstrip(":"))
    assert said.get_text().startswith("None seen, so under") and "Strongest" in said.get_text()
    assert 1 <= bound / summary["ber_high"].max() < 1.1


def test_one_point_without_errors_is_an_arrow(tmp_path, small, no_figures):
    scenario = small(
        users=2, max_power=np.inf, allocators="sorted", sweep={"snir_target_db": [0, 20]}
    )
    ber = figures(scenario, tmp_path)["ber"]
    summary = sicsim.load_results(tmp_path).summary
    assert summary["bit_errors"][0] > summary["bit_errors"][1] == 0
    assert [summary["ber_high"][1]] in [list(line.get_ydata()) for line in ber.axes[0].lines]
    assert "none seen: upper bound" in legend(ber)


def test_without_a_link_the_figure_says_so(tmp_path, small, no_figures):
    assert "not a count of errors" in figures(small(symbols=0), tmp_path)["ber"].get_suptitle()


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
    assert Page(tmp_path / "report.html").tags.count("img") == 3


def test_points_are_grouped_by_value_and_labels_stay_distinct(tmp_path, no_figures):
    ber = figures(sicsim.load_scenario(CASES_FOLDER / "merged_curves.toml"), tmp_path)["ber"]
    assert len({axes.get_title("left") for axes in ber.axes}) == len(ber.axes) == 2
    assert [axes.lines[0].get_xdata().tolist() for axes in ber.axes] == [[2, 4, 6]] * 2
    values = ["x" * 50 + a + "y" * 50 + b for a in "ab" for b in "cd"]
    assert len(set(distinct_labels(values, 20).values())) == 4


def test_a_figure_says_when_many_drops_are_left_out(tmp_path, small, no_figures):
    for outages, said in (("exclude", True), ("include", False)):
        drawn = figures(small(max_power=0.7, outages=outages), tmp_path / outages)
        for name in ("ber", "power_ratio"):
            assert ("left out" in drawn[name].get_suptitle()) == said
            assert ("over 5% left out" in legend(drawn[name])) == said


def test_plot_lines_draws_receivers_in_one_panel_with_one_limit(tmp_path, small, no_figures):
    sweep = {"filter": ["matched", "mmse"], "cancellation": ["none", "decided"]}
    keys = {
        "users": [1, 2],
        "drops": 3,
        "allocators": ["sorted"],
        "max_power": 1e3,
        "snir_target_db": 0,
    }
    ratio = figures(
        small(**keys, sweep=sweep, plot_lines=list(sweep), shannon_limit=True), tmp_path
    )["power_ratio"]
    assert legend(ratio)[:4] == ["Rake", "Matched SIC", "Linear MMSE", "MMSE-SIC"]
    ((*curves, limit),) = [axes.lines for axes in ratio.axes]
    summary = sicsim.load_results(tmp_path).summary
    assert np.array_equal(
        [line.get_ydata() for line in curves], summary["power_ratio_db"].reshape(4, 2)
    )
    assert np.array_equal(limit.get_ydata(), summary["shannon_ratio_db"][-2:])


def test_a_name_with_an_underscore_stays_and_a_missing_font_gets_a_note(
    tmp_path, small, no_figures, monkeypatch
):
    own = {"_mine": lambda rho, radio: (range(len(rho)), [1] * len(rho))}
    assert "_mine" in legend(figures(small(drops=2), tmp_path, allocators=own)["ber"])
    stix = font_manager.findfont(
        "STIXGeneral"
    )  # which Matplotlib brings, with a letter that DejaVu lacks
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [stix])
    assert font_settings(["\u210a"])["font.family"] == ["DejaVu Sans", "STIXGeneral"]
    with pytest.warns(UserWarning, match="no installed font has '功'"):
        font_settings(["功"])


def test_traffic_shows_calls_under_the_target(tmp_path, no_figures, rows_of):
    keys = {
        "cases": "async-scrambled",
        "offered_loads": [0.02, 6, 12],
        "calls": 150,
        "replications": 2,
    }
    scenario = sicsim.load_scenario("traffic", allocators=["ap", "sorted"], max_power=4, **keys)
    sicsim.run_traffic(scenario, tmp_path, workers=1)
    blocking, _, under = figures_in(tmp_path).values()
    assert "calls under target" in legend(blocking)
    assert under.axes[0].lines[0].get_ydata()[1] > 20
    ap, ordered = rows_of(tmp_path / "capacity.csv")
    assert float(ap["capacity_served_erlangs"]) < float(ap["capacity_erlangs"]) / 2
    assert ordered["capacity_served_erlangs"] == ordered["capacity_erlangs"] != ""
