"""Any quantity can be shown in any arrangement, with the run's own numbers."""

import html
import re
import shutil
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex

import sicsim
from sicsim.measures.capacities import CAPACITIES
from sicsim.measures.quantity import Form
from sicsim.report.names import TypedNames
from sicsim.report.tables.cells import Manner, text_table
from sicsim.results.quantities import quantities_of
from sicsim.results.table import TableKind
from sicsim.study.opening import folder_tables
from tests.support import curves_of, numbers_in

KINDS = "cell", "network", "loop", "search", "traffic"
DIMENSIONS = {"case", "users", "offered_load", "allocator", "curve", "service"}


def frames_of(results):
    tables = results.summary, results.services, results.capacity
    return [pd.DataFrame(table) for table in tables if table]


def drawn_values(figure):
    """Those of curves, and those of dots in a list."""
    lines = [line for axes in figure.axes for line in axes.lines]
    values = [line.get_ydata() for line in lines if not line.get_label().startswith("_")]
    values += [
        line.get_ydata() for line in lines if line.get_alpha() and line.get_marker() != "None"
    ]
    dots = [line.get_xdata() for line in lines if line.get_markersize() == 5]
    found = np.concatenate(values or dots or [[]])
    return np.sort(found[np.isfinite(found)])


def written_values(text):
    """Each cell of a table in Markdown, as its numbers times its column's power of ten."""
    header, _, *lines = (k.split("|")[1:-1] for k in text.partition("\n\n")[0].splitlines())
    common = re.search(r"values are.*\u00d7 (1e-?\d+)", text)
    powers = [re.search(r"\u00d7 (1e-?\d+)", head) or common for head in header]
    return [
        [np.array(numbers_in(cell)) * float(power[1] if power else 1) for cell in cells]
        for cells, power in zip(zip(*lines, strict=True), powers, strict=True)
    ]


def test_the_runs_here_have_every_quantity(run_of):
    columns = {name for kind in KINDS for frame in frames_of(run_of(kind)) for name in frame}
    declared = {
        name
        for kind in (TableKind.SUMMARY, TableKind.CAPACITY)
        for load in ("users", "offered_load")
        for name in quantities_of(kind, load)
    }
    assert {name for name in declared - columns if not name.endswith("_drops")} == set()


@pytest.mark.parametrize("kind", KINDS)
def test_every_quantity_reaches_every_output(run_of, tmp_path, monkeypatch, kind):
    monkeypatch.setattr("sicsim.report.page.publish._draw", lambda *_: [])
    results = sicsim.load_results(shutil.copytree(run_of(kind), tmp_path / "run"))
    sicsim.plot(results)
    report = html.unescape((results.folder / "report.html").read_text(encoding="utf-8"))
    compared = set(sicsim.compare(results)["quantity"])
    summary, _, capacity = folder_tables(results.folder)
    for table, arrays in ((summary, results.summary), (capacity, results.capacity)):
        for name in filter(table.has_values, table.columns):
            cell = next(row.cells[name] for row in table.rows if not row.cells[name].is_empty)
            quantity = cell.quantity
            heading = quantity.heading(table.points)
            assert quantity.label and name in arrays and f">{heading}<" in report
            assert heading in sicsim.table(results, name, format="markdown").replace("\\", "")
            assert text_table(table, [name], Manner(TypedNames())).headers[-1].label == name
            if quantity.form is Form.FLAG:
                assert cell.written() in ("yes", "no")
            if quantity.change and cell.value is not None:
                assert name in compared
            # Drawing takes the most time, so each quantity is drawn for one kind of run.
            first = next(
                k
                for k in KINDS
                if any(f[name].notna().any() for f in frames_of(run_of(k)) if name in f)
            )
            if quantity.form is not Form.TEXT and kind in (first, "traffic"):
                only = {
                    dimension: table.rows[0].place[dimension]
                    for dimension in ("case", *results.scenario.sweep)
                }
                axes = sicsim.figure(
                    results, name, only=only if name not in CAPACITIES else None
                ).axes[-1]
                assert axes.get_xlabel() and (
                    axes.figure.axes[0].get_ylabel() or axes.get_yticks().size
                )


def random_view(rng, results):
    """A quantity, the values that must be shown of it, and its table's dimensions."""
    frames = frames_of(results)
    frame = frames[rng.integers(len(frames))]
    names = [k for k in frame if f"{k}_low" in frame and frame[k].notna().any()]
    # These two have figures of their own, which convert them or leave rows out.
    name = rng.choice([k for k in names if k not in ("ber", "below_target")] or [""])
    dimensions = [k for k in frame if k in DIMENSIONS or k in results.scenario.sweep]
    options = {"only": {"service": sorted(set(frame.service))} if "service" in frame else {}}
    if rng.random() < 0.4 and name and not name.endswith("_dbm"):
        options["baseline"] = frame["curve" if "curve" in frame else "allocator"].iloc[0]
        changes = sicsim.compare(
            results, baseline=options["baseline"], by_service="service" in frame
        )
        frame = pd.DataFrame(changes).query("quantity == @name")
        frame = frame.assign(**{name + end: frame["change" + end] for end in ("", "_low", "_high")})
    if rng.random() < 0.5 and len(frame):
        column = rng.choice(dimensions)
        options["only"][column] = frame[column].tolist()[rng.integers(len(frame))]
        frame = frame[frame[column] == options["only"][column]]
    return str(name), frame, dimensions, options


@pytest.mark.parametrize("kind", KINDS)
def test_a_random_figure_has_the_runs_numbers_and_no_two_curves_alike(run_of, kind, recwarn):
    results = run_of(kind)
    rng = np.random.default_rng(KINDS.index(kind))
    drawn = 0
    for _ in range(7):
        name, frame, dimensions, options = random_view(rng, results)
        places = rng.choice(["x", "lines", "lines", "panels", "", ""], len(dimensions))
        for place in ("x", "lines", "panels"):
            chosen = [k for k, each in zip(dimensions, places, strict=True) if each == place]
            options[place] = ",".join(chosen[: 1 if place == "x" else None]) or None
        recwarn.clear()
        try:
            figure = sicsim.figure(results, name, **options)
        except sicsim.InputError as error:
            assert re.search(
                "panels, and a figure holds|no dimension is left|no figure|no row has", str(error)
            )
            continue
        for axes in figure.axes:
            looks = Counter(
                (to_hex(k.get_color()), k.get_marker(), str(k._unscaled_dash_pattern), k.get_lw())
                for k in curves_of(axes)
            )
            assert max(looks.values(), default=1) == 1
        if any("name panels" in str(each.message) for each in recwarn):
            continue
        expected = frame[name][np.isfinite(frame[name])]
        expected = expected[expected > 0] if figure.axes[0].get_yscale() == "log" else expected
        assert drawn_values(figure) == pytest.approx(np.sort(expected), rel=1e-8)
        drawn += 1
    assert drawn >= 3


@pytest.mark.parametrize("kind", KINDS)
def test_a_random_table_has_the_runs_numbers(run_of, kind):
    results = run_of(kind)
    rng = np.random.default_rng(KINDS.index(kind))
    for _ in range(15):
        name, frame, dimensions, options = random_view(rng, results)
        if not name or not frame[name].notna().any():
            continue
        across = [each for each in dimensions if rng.random() < 0.3]
        text = sicsim.table(results, name, across=across, format="markdown", **options)
        cells = [cell for column in written_values(text) for cell in column]
        intervals = [cell for cell in cells if len(cell) == 3]
        ends = frame[[name, f"{name}_low", f"{name}_high"]].to_numpy(dtype=float)
        ends = ends[np.isfinite(ends).all(axis=1) & (ends[:, 1] < ends[:, 2]) & (ends[:, 0] != 0)]
        assert len(ends) <= len(intervals) <= len(frame)
        for value, low, high in ends:
            wanted = pytest.approx([value, low, high], abs=(high - low) / 5, rel=1e-9)
            assert any(list(cell) == wanted for cell in intervals)


def test_several_runs_are_one_more_dimension(run_of, tmp_path, no_figures):
    keys = {"users": [2, 4], "drops": 8, "symbols": 0, "cases": "sync-scrambled"}
    one = sicsim.run(sicsim.Scenario(**keys), tmp_path / "a/one", workers=1)
    two = sicsim.run(
        sicsim.Scenario(**keys, sweep={"antennas": [2, 4]}), tmp_path / "two", workers=1
    )
    only = {"allocator": "jopco-exact", "users": 4}
    figure = sicsim.figure({"One": one, "More": two}, "mean_power", only=only, x="antennas")
    first, second = curves_of(figure.axes[0])
    assert (first.get_label(), list(first.get_xdata())) == ("JOPCO, exact, One", [1])
    assert list(second.get_ydata()) == two.summary["mean_power"][3::4].tolist()
    three = sicsim.run(sicsim.Scenario(**keys, antennas=2), tmp_path / "three", workers=1)
    expected = pd.DataFrame(sicsim.compare(three, against=one)).query("quantity == 'mean_power'")
    for runs, baseline in (
        ({"Old": one, "New": three}, "Old"),
        (three, one),
        (three, str(one.folder)),
    ):
        figure = sicsim.figure(runs, "mean_power", baseline=baseline)
        assert drawn_values(figure) == pytest.approx(np.sort(expected.change))
        assert re.search("against (Old|one)$", figure.get_suptitle())
    for runs, message in (
        ([one, one.folder], "given twice"),
        ([one, run_of("traffic")], "only some of them are traffic"),
        ([one, run_of("network")], "only some of the runs have their powers in dBm"),
        ([], "give a run's folder"),
    ):
        with pytest.raises(sicsim.InputError, match=message):
            sicsim.table(runs, "mean_power")


def test_a_baseline_is_named_and_never_the_one_that_was_compared_last(cli, no_figures, monkeypatch):
    monkeypatch.setattr("sicsim.api.comparing._draw", lambda *_: None)
    cli(
        "run",
        "quick",
        "--set=users=8",
        "--set=symbols=0",
        "--set=cases=sync-scrambled",
        "--workers=1",
    )
    table = "table", "results/quick", "--only=allocator=jopco-exact", "--format=markdown"
    before = cli(*table, "--column=mean_power", "--baseline=ap").stdout
    cli("compare", "results/quick", "--baseline=sorted")
    assert cli(*table, "--column=mean_power", "--baseline=ap").stdout == before
    assert "Changes are against AP." in before
    assert "against Strongest first." in cli(*table, "--column=change").stdout
    sides = cli(*table, "--column=value,baseline_value").stdout
    assert "| Mean total power (relative) |" in sides and "| Predicted bit error rate |" in sides
    assert "(change: dB; relative)" in cli(*table, "--column=change,value").stdout


def test_a_curves_name_works_wherever_an_allocators_does(run_of):
    results = run_of("loop")
    assert set(results.capacity["curve"]) == {"Rake", "SIC", "Best"} and " Rake " in repr(results)
    by_name = pd.DataFrame(sicsim.compare(results, baseline="Rake"))
    by_keys = pd.DataFrame(sicsim.compare(results, baseline="sorted", at={"cancellation": "none"}))
    assert by_name.drop(columns="baseline").equals(by_keys.drop(columns="baseline"))
    assert set(by_name.curve) == {"SIC", "Best"} and set(by_name.baseline) == {"Rake"}
    tables = [sicsim.table(results, "bler", only={k: "SIC"}) for k in ("curve", "allocator")]
    assert tables[0] == tables[1] and "All rows: async-scrambled; SIC." in tables[0]


def test_a_capacity_is_drawn_against_a_swept_number(run_of):
    (axes,) = sicsim.figure(run_of("search"), "capacity").axes
    assert axes.get_xlabel() == "SNIR target (dB)" and len(curves_of(axes)) == 2
    (axes,) = sicsim.figure(run_of("search"), "capacity", only={"snir_target_db": 6}).axes
    assert [label.get_text() for label in axes.get_yticklabels()] == ["AP", "Strongest first"]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("bler", {"x": "user"}, "did you mean users"),
        ("bler", {"x": "users", "lines": "users"}, "only one of x, lines and panels"),
        ("bler", {"x": "users,case"}, "one dimension"),
        (
            "bler",
            {
                "x": "service",
                "lines": "case",
                "panels": "users,allocator,snir_target_db",
                "height_in": 2,
            },
            "need",
        ),
        ("drops", {"baseline": "ap"}, "drops is not compared"),
        ("bler", {"baseline": "apt"}, "did you mean ap"),
        ("comparison", {"x": "users"}, "name one quantity and a baseline"),
        ("outage", {"lines": "service"}, "not there by service"),
    ],
)
def test_what_cannot_be_drawn_is_refused(run_of, name, options, message):
    with pytest.raises(sicsim.InputError, match=message):
        sicsim.figure(run_of("cell"), name, **options)


def test_a_figure_has_the_height_that_is_asked_for_or_warns_of_its_own(run_of):
    only = {"case": "async-scrambled", "snir_target_db": 4}
    figure = sicsim.figure(run_of("cell"), "bler", only=only, width_in=3.5, height_in=2.4)
    assert figure.get_size_inches().tolist() == [3.5, 2.4]
    with pytest.warns(UserWarning, match="inches tall, which no page holds"):
        sicsim.figure(run_of("cell"), "bler", x="allocator", panels="users", width_in=3.5)
