"""Figures and tables for a paper hold the summary's numbers, at any width and in any style."""

import re
import shutil
import subprocess
import sys
import warnings

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

import sicsim
from benchmarks.figures import faults_of, figure_names
from tests.support import ROOT, STORED_DATA, numbers_in

ODD = "50% off_$x^ & #1"
CASE = "async-scrambled"


def half_power(rho, radio):
    order = np.argsort(-np.diag(rho))
    return order, np.minimum(radio.problem(rho).values(order), radio.max_power) / 2


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    keys = {"users": [2, 6, 12], "drops": 20, "symbols": 256, "cases": [CASE, "sync-scrambled"]}
    scenario = sicsim.Scenario(**keys, max_power=4, title="A title")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sicsim.api.jobs.publish", lambda *_: None)
        out = tmp_path_factory.mktemp("run")
        return sicsim.run(scenario, out, workers=1, allocators={ODD: half_power}).folder


def summary_of(folder, **wanted):
    frame = pd.DataFrame(sicsim.load_results(folder).summary)
    return frame[(frame[list(wanted)] == pd.Series(wanted)).all(axis=1)]


def lines_of(axes):
    return {line.get_label(): line for line in axes.lines if line.get_label()[0] != "_"}


def legend_of(figure):
    return [text.get_text() for text in (figure.legends or [figure.axes[0].get_legend()])[0].texts]


def test_a_figure_shows_the_chosen_rows_under_their_labels_and_keeps_their_look(folder):
    settings = dict(mpl.rcParams)
    labels = {"jopco-exact": "Best $x^2$", CASE: "Real", "users": "Load", "ber": "BER"}
    only = {"case": CASE, "allocator": ["jopco-exact", ODD]}
    figure = sicsim.figure(folder, "ber", only=only, labels=labels, width_in=3.5)
    (axes,) = figure.axes
    assert (axes.get_title("left"), axes.get_xlabel(), axes.get_ylabel()) == ("Real", "Load", "BER")
    best, odd = lines_of(axes).values()
    expected = summary_of(folder, case=CASE, allocator="jopco-exact")
    assert np.array_equal(best.get_xydata(), expected[["users", "ber"]])
    assert legend_of(figure)[:2] == ["Best $x^2$", ODD.replace("$", r"\$")]
    usual = list(lines_of(sicsim.figure(folder, "ber").axes[1]).values())[-1]
    assert (odd.get_color(), odd.get_marker()) == (usual.get_color(), usual.get_marker())
    assert "title" not in figure.get_suptitle() and dict(mpl.rcParams) == settings


@pytest.mark.parametrize("width_in", [3.5, 7.16])
def test_every_figure_is_legible_and_keeps_its_warnings(folder, width_in):
    for name in figure_names(folder):
        figure = sicsim.figure(folder, name, width_in=width_in, labels={"ap": "A long name " * 7})
        assert (list(faults_of(figure)), figure.get_figwidth()) == ([], width_in)
        if name == "power_ratio":
            assert {"over 5% left out", "over 5% miss target"} <= set(legend_of(figure))


def test_the_figure_of_a_comparison_marks_an_allocator_that_serves_worse(folder):
    only = {"case": CASE, "users": 6, "quantity": "mean_power"}
    figure = sicsim.figure(folder, "comparison", only=only, labels={ODD: "Half"})
    names = [label.get_text() for label in figure.axes[0].get_yticklabels()]
    marked = [k.get_ydata()[0] for k in figure.axes[0].lines if k.get_marker() == "X"]
    assert [names[place] for place in marked] == ["Half, 6 users"]
    assert "serves its users worse" in legend_of(figure)


def test_a_tick_at_the_end_of_an_axis_gets_its_room(tmp_path, no_figures):
    """At this width, the room for the last label would make Matplotlib choose other ticks."""
    sweep = {"coding": ["convolutional-1/3", "turbo"], "ebn0_db": [0.5, 1.0, 1.25]}
    keys = {"users": 16, "drops": 6, "symbols": 984, "sweep": sweep}
    sicsim.run(sicsim.load_scenario("coded", **keys), tmp_path, workers=1)
    assert not list(faults_of(sicsim.figure(tmp_path, "power_distribution", width_in=7.16)))


def test_the_check_of_legibility_can_fail():
    figure = Figure((2, 2))
    for x, size in ((0.5, 9), (0.52, 6), (0.98, 9)):
        figure.text(x, 0.5, "word", fontsize=size)
    assert re.search("only 6.*cut off.*lies over", " ".join(faults_of(figure)))


def test_a_panel_joins_what_the_users_axes_hold(folder):
    figure = Figure()
    axes = figure.subplots()
    axes.semilogy([2, 12], [1e-7, 1e-6], label="Theory")
    for allocator in ("ap", "jopco-exact"):
        only = {"case": CASE, "allocator": allocator}
        assert sicsim.figure(folder, "ber", only=only, ax=axes) is figure
    assert list(lines_of(axes)) == ["Theory", "AP", "JOPCO, exact"]
    assert {*lines_of(axes)} <= {*legend_of(figure)} and "left out" in axes.get_title("left")
    assert (
        axes.get_ylim()[0] <= 1e-7 and axes.get_ylim()[1] > lines_of(axes)["AP"].get_ydata().max()
    )
    with pytest.raises(sicsim.InputError, match="ax takes one panel, but these rows make 2"):
        sicsim.figure(folder, "ber", ax=axes)


def test_the_users_style_counts_for_a_figure_and_not_for_the_runs_own(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy", ignore=shutil.ignore_patterns("*.sqlite"))
    style = {"font.size": 13, "font.family": "serif", "axes.prop_cycle": mpl.cycler(color="rgb")}
    pictures = []
    for settings in ({}, style | {"savefig.bbox": "tight"}):
        with mpl.rc_context(settings):
            sicsim.plot(copy)
            axes = sicsim.figure(copy, "ber", width_in=7).axes[0]
        pictures.append((copy / "ber.png").read_bytes())
    assert pictures[0] == pictures[1]
    assert (axes.yaxis.label.get_fontsize(), axes.yaxis.label.get_family()) == (13, ["serif"])
    assert [line.get_color() for line in lines_of(axes).values()] == [
        "#ff0000",
        "#008000",
        "#0000ff",
    ]


def test_the_command_writes_the_exact_width_without_type_3_fonts(folder, cli, tmp_path):
    (tmp_path / "my.mplstyle").write_text("savefig.bbox: tight\npdf.fonttype: 3\nfont.sise: 3\n")
    words = "plot", folder, "--figure=ber", "--only=allocator=ap,jopco-exact", "--width-in=3.5"
    with pytest.warns(UserWarning, match="Matplotlib says: Bad key font.sise"):
        for kind in ("pdf", "svg", "png"):
            assert cli(*words, "--style=my.mplstyle", f"--out=a/f.{kind}").exit_code == 0
    pdf = (tmp_path / "a/f.pdf").read_bytes()
    assert b"/MediaBox [ 0 0 252 " in pdf and b"/FontFile2" in pdf and b"/Type3" not in pdf
    assert 'width="252pt"' in (tmp_path / "a/f.svg").read_text()
    assert imread(tmp_path / "a/f.png").shape[1] == 2100


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("plot --figure=bre", "Its figures are ber, power_ratio"),
        ("plot --figure=ber_2", "it has only ber"),
        ("plot --figure=ber --only=users=3", "there users is 2, 6, 12"),
        ("plot --figure=ber --only=user=3", "did you mean users"),
        ("plot --figure=ber --only=users", "write it as NAME=VALUE"),
        ("plot --figure=ber --width-in=88", "from 2 to 30 inches"),
        ("plot --figure=ber --out=f.jpg", "must end in .png"),
        ("plot --figure=ber --style=gplot", "did you mean ggplot"),
        ("plot --width-in=3.5", "as in --figure ber"),
        ("table --column=bre", "no column 'bre'"),
        ("table --column=ber,change", "no one of its tables has all"),
        ("table --column=ber --out=t.csv", "use sicsim export"),
    ],
)
def test_a_wrong_choice_is_told_what_there_is(folder, cli, words, message):
    command, *flags = words.split()
    failed = cli(command, folder, *flags)
    assert failed.exit_code == 2 and message in failed.stderr


def test_capacities_stand_in_the_scenarios_order_on_axes_that_name_their_targets():
    figure = sicsim.figure(ROOT / "plots/capacity", "capacity", only={"handover_window_db": 3})
    names = [label.get_text() for label in figure.axes[0].get_yticklabels()]
    assert names == ["Rake", "Strongest first", "JOPCO, jointly"]
    assert "at a noise rise of 6 dB" in figure.axes[0].get_xlabel()
    only = {"quantity": "users_carried", "curve": "Rake", "handover_window_db": 0}
    (axes,) = sicsim.figure(ROOT / "plots/capacity", "capacity", only=only).axes
    rake = pd.read_csv(ROOT / "plots/capacity/capacity.csv").query("cancellation == 'none'")
    assert axes.lines[-1].get_xdata()[0] == rake.users_carried.iloc[0]


@pytest.mark.parametrize(
    ("values", "scale"), [([0, 1e-3, 1e-2, 0.1], "symlog"), ([0, 0.1, 0.2, 0.3], "linear")]
)
def test_a_sweep_over_decades_keeps_its_logarithm_with_a_zero(
    tmp_path, small, no_figures, values, scale
):
    sicsim.run(small(users=2, drops=2, sweep={"estimation_error": values}), tmp_path, workers=1)
    assert sicsim.figure(tmp_path, "ber").axes[0].get_xscale() == scale


def test_a_tables_numbers_are_the_summarys(folder):
    only = {"users": 12, "case": CASE}
    text = sicsim.table(folder, ["power_ratio_db", "ber"], only=only, format="markdown")
    header, _, *rows = text.partition("\n\n")[0].splitlines()
    assert header == "| Allocator | Power saving over AP, η (dB) | Bit error rate (\u00d7 1e-3) |"
    for line, row in zip(rows[1:], summary_of(folder, **only)[1:].itertuples(), strict=True):
        cells = line.split(" | ")[1:]
        for cell, name, unit in zip(cells, ("power_ratio_db", "ber"), (1, 1e-3), strict=True):
            value, low, high = (getattr(row, name + end) / unit for end in ("", "_low", "_high"))
            assert numbers_in(cell) == pytest.approx([value, low, high], abs=(high - low) / 5)
    assert r"| 50% off\_\$x\^ \& \#1 |" in rows[2] and "miss their SNIR target" in text
    changes = sicsim.table(folder, "change", only=only | {"quantity": "mean_power"})
    assert "Change (dB)" in changes and "serves its users worse" in changes
    assert "Users per cell at 20" in sicsim.table(STORED_DATA / "format-5-search", "users_admitted")
    with pytest.warns(UserWarning, match="label for 'jopco-exakt' has no effect"):
        sicsim.table(folder, "ber", labels={"jopco-exakt": "x"})


@pytest.mark.exhaustive
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_the_guides_article_compiles(folder, cli, tmp_path):
    guide = (ROOT / "docs/publishing.md").read_text(encoding="utf-8")
    article = re.search(r"```latex\n(.*?)```", guide, re.DOTALL)[1]
    # Not every LaTeX has the journal's class.
    (tmp_path / "article.tex").write_text(article.replace("[journal]{IEEEtran}", "{article}"))
    cli("plot", folder, "--figure=ber", "--width-in=3.5", "--out=ber.pdf")
    label = r'--label=ap=[a]*\~{<|>}"`--η'
    cli(
        "table", folder, "--column=power_ratio_db,ber", "--only=users=12", label, "--out=saving.tex"
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", "article"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert r"50\% off\_\$x\textasciicircum{} \& \#1" in (tmp_path / "saving.tex").read_text()


@pytest.mark.exhaustive
@pytest.mark.skipif(not shutil.which("dvipng"), reason="Matplotlib's LaTeX tools are not installed")
def test_latex_can_set_a_figures_text(folder):
    with mpl.rc_context({"text.usetex": True}):
        figure = sicsim.figure(folder, "power_ratio", labels={"users": "$n$ & co"}, width_in=3.5)
        assert figure.get_tightbbox().width <= 3.5  # for which LaTeX sets every text
    assert figure.axes[-1].get_xlabel() == r"$n$ \& co"


def test_a_figure_and_a_table_do_not_start_numba(folder):
    code = f"import sicsim, sys; sicsim.figure({str(folder)!r}, 'comparison'); "
    code += f"sicsim.table({str(folder)!r}, 'ber'); sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("name", ["bler", "ber_decoded"])
def test_a_figure_without_any_errors_draws_no_complaint_from_matplotlib(name):
    with warnings.catch_warnings(action="error"):
        figure = sicsim.figure(ROOT / "plots/own-sites", name)
    bottom, top = figure.axes[0].get_ylim()
    assert 0 < bottom < top < 1
