"""Figures in the user's own style, on the user's own axes, and in the formats of journals."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.text import Text

import sicsim
from sicsim.report.figures.ticks import set_ratio_ticks
from tests.support import curves_of

NIGHT = {"axes.facecolor": "#101820", "text.color": "white"}
ONE_PANEL = {"case": "async-scrambled", "snir_target_db": 4}


@pytest.fixture(scope="module")
def few_errors(tmp_path_factory):
    keys = {"users": [2, 4], "drops": 8, "symbols": 64, "cases": "sync-unscrambled"}
    keys |= {"allocators": ["jopco-grasp", "jopco-margin"], "margin_db": 9, "max_power": np.inf}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sicsim.api.jobs.publish", lambda *_: None)
        scenario = sicsim.Scenario(**keys, shannon_limit=True, snir_target_db=6)
        return sicsim.run(scenario, tmp_path_factory.mktemp("few"), workers=1)


def test_all_can_be_seen_on_a_dark_background(few_errors):
    with mpl.rc_context(NIGHT):
        (ber,), (saving,) = (sicsim.figure(few_errors, k).axes for k in ("ber", "power_ratio"))
    assert to_hex(ber.texts[0].get_bbox_patch().get_facecolor()) == NIGHT["axes.facecolor"]
    assert min(max(mpl.colors.to_rgb(k.get_color())) for k in (*ber.lines, *saving.lines)) > 0.5


def test_hollow_markers_keep_their_edges(few_errors):
    with mpl.rc_context({"lines.markeredgewidth": 0}):
        figures = [sicsim.figure(few_errors, name) for name in ("comparison", "power_ratio")]
    lines = [k for each in figures for k in (*each.axes[0].lines, *each.legends[0].get_lines())]
    assert all(line.get_markeredgewidth() > 0 for line in lines if line.get_marker() != "None")


def test_each_format_is_written(few_errors, cli, tmp_path, caplog):
    (tmp_path / "text.mplstyle").write_text("svg.fonttype: none")
    words = (
        "plot",
        few_errors.folder,
        "--figure=power_ratio",
        "--width-in=2",
        "--style=text.mplstyle",
    )
    for kind, start in (("eps", b"%!PS"), ("tif", b"II*"), ("svg", b"<?xml")):
        assert cli(*words, f"--out=f.{kind}").exit_code == 0
        assert (tmp_path / f"f.{kind}").read_bytes().startswith(start)
    assert "</text>" in (tmp_path / "f.svg").read_text(encoding="utf-8")
    assert "transparency" not in caplog.text


@pytest.mark.exhaustive
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
@pytest.mark.parametrize("name", ["ber", "power_ratio"])
def test_a_figure_can_be_saved_for_latex(few_errors, tmp_path, name):
    figure = sicsim.figure(few_errors, name, width_in=3.5, labels={"users": "$n$ & co"})
    before = [text.get_text() for text in figure.findobj(Text)]
    on_axes = sicsim.figure(few_errors, name, ax=Figure().subplots())
    with mpl.rc_context({"pgf.texsystem": "pdflatex"}):
        for each in (on_axes, figure):
            each.savefig(tmp_path / "f.pgf")
    assert (tmp_path / "f.pgf").read_bytes().isascii()
    assert r"$n$ \& co" in (tmp_path / "f.pgf").read_text()
    assert [text.get_text() for text in figure.findobj(Text)] == before


@pytest.mark.parametrize("limits", [(0.97, 1.02), (0.8, 3), (0.3, 7), (1e-4, 50)])
def test_an_axis_of_ratios_has_several_labels(limits):
    axes = Figure().subplots()
    axes.set(xscale="log", xlim=limits)
    set_ratio_ticks(axes.xaxis)
    shown = [k for k in axes.get_xticklabels() if limits[0] <= k.get_position()[0] <= limits[1]]
    assert 3 <= len(shown) <= 8
    assert [float(k.get_text()) for k in shown] == pytest.approx(
        [k.get_position()[0] for k in shown]
    )


def test_threads_leave_the_settings_as_they_were(few_errors):
    settings = dict(mpl.rcParams)
    with ThreadPoolExecutor(4) as threads:
        figures = list(
            threads.map(lambda k: sicsim.figure(few_errors, "ber", width_in=k), [3, None] * 2)
        )
    assert dict(mpl.rcParams) == settings
    assert [each.axes[0].xaxis.label.get_fontsize() for each in figures] == [8, 9] * 2


@pytest.mark.parametrize("name", ["ber_predicted", "mean_power", "throughput_kbps"])
def test_a_second_call_takes_other_looks_and_hides_nothing(run_of, name):
    axes = Figure().subplots()
    for target in (4, 6, 4):
        only = ONE_PANEL | {"snir_target_db": target, "users": [2, 4] if target == 4 else 6}
        sicsim.figure(run_of("cell"), name, only=only, x="users", ax=axes)
    curves = curves_of(axes)
    assert len({k.get_marker() for k in curves}) == len({k.get_color() for k in curves}) == 6
    names = [text.get_text() for text in axes.get_legend().get_texts()]
    assert {k.get_label() for k in curves} <= set(names) and len(
        {k.get_label() for k in curves}
    ) == 6
    assert "AP (snir_target_db = 6)" in names and list(axes.get_xticks()) == [2, 4, 6]
    low, high = axes.get_ylim()
    assert all(low <= y <= high for line in curves for y in line.get_ydata())


def test_panels_that_share_an_axis_keep_all_points_in_view(run_of):
    both = Figure().subplots(1, 2, sharey=True)
    for axes, target in zip(both, (4, 6), strict=True):
        only = ONE_PANEL | {"snir_target_db": target, "allocator": "sorted"}
        sicsim.figure(run_of("cell"), "ber_decoded" if target == 6 else "ber", only=only, ax=axes)
    low, high = both[0].get_ylim()
    values = np.concatenate([k.get_ydata() for axes in both for k in curves_of(axes)])
    assert low <= np.nanmin(values) and np.nanmax(values) <= high
