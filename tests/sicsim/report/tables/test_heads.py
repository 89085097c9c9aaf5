"""Each cell stands under its own head, and nothing is left out in silence."""

import shutil
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

import sicsim
from sicsim.report.labels import as_label
from sicsim.report.tables.cells import Header, TextCell, TextTable
from sicsim.report.tables.fitting import fitted
from sicsim.report.tables.markup import latex_table
from tests.support import numbers_in

ONE_POINT = {"case": "async-scrambled", "snir_target_db": 4}
markdown = partial(sicsim.table, format="markdown")


def cells_of(text):
    head, _, *lines = text.partition("\n\n")[0].splitlines()
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in (head, *lines)]


def test_changes_across_the_loads_have_every_load(run_of):
    text = markdown(run_of("cell"), "change", baseline="ap", across="users", only=ONE_POINT)
    head, power, *others = cells_of(text)
    assert head == ["Quantity", "2 users", "4 users", "6 users"] and len(others) < 4
    changes = pd.DataFrame(sicsim.compare(run_of("cell"), baseline="ap")).query(
        "case == 'async-scrambled' and snir_target_db == 4 and quantity == 'mean_power'"
    )
    found = [numbers_in(cell)[0] for cell in power[1:]]
    assert found == pytest.approx(changes.change.tolist(), abs=0.006)


def test_the_end_of_a_change_has_its_own_rows_unit(run_of):
    text = markdown(run_of("cell"), "change_low", baseline="ap", only=ONE_POINT)
    head, *rows = cells_of(text)
    assert head == ["Quantity", "Change low"]
    assert [row[0] for row in rows[:2]] == ["Mean total power (dB)", "Block error rate (ratio)"]


def test_loads_rise_when_only_some_columns_have_them(run_of):
    runs = {"Cell": run_of("cell"), "Search": run_of("search")}
    only = {"allocator": "sorted", "case": "async-scrambled"}
    head, *_ = cells_of(markdown(runs, "drops", across="users", only=only))
    loads = [int(name.split()[0]) for name in head if name.endswith(("user", "users"))]
    assert loads == sorted(loads) and len(loads) > 4
    head, *rows = cells_of(markdown(run_of("search"), "drops", across="allocator,snir_target_db"))
    loads = [int(row[0]) for row in rows]
    assert loads == sorted(set(run_of("search").summary["users"]))


def test_a_column_without_values_keeps_its_place(run_of):
    head, *_ = cells_of(markdown(run_of("network"), "ber", across="allocator"))
    assert head[1:] == ["AP", "Strongest first"]


def test_two_heads_are_not_shortened_to_the_same():
    headers = [Header(f"Mean power of all {k} users", k[0]) for k in ("slow", "still", "fast")]
    table, _ = fitted(TextTable(headers, [[TextCell("1")] * 3]), 1.5)
    assert [header.label.split()[-2:] for header in table.headers] == [
        ["slow", "users"],
        ["still", "users"],
        ["f"],
    ]


def test_a_run_of_which_nothing_is_shown_is_named(run_of, recwarn):
    runs = {1: run_of("cell"), 2: run_of("search")}
    assert "All rows: 1;" in markdown(runs, "bler", only=ONE_POINT | {"run": 1})
    assert not recwarn
    for show in (markdown, sicsim.figure):
        with pytest.warns(UserWarning, match="nothing is shown of the run 2"):
            show(runs, "bler", only=ONE_POINT)


def test_a_baselines_folder_goes_by_its_runs_name(run_of, tmp_path, recwarn):
    runs = {"Old": run_of("network"), "New": shutil.copytree(run_of("network"), tmp_path / "new")}
    text = markdown(runs, "mean_power", baseline=tmp_path / "new/../new")
    assert "Changes are against New. All rows: Old;" in text
    assert not any("nothing is shown" in str(each.message) for each in recwarn)


def test_a_baseline_has_no_name_that_only_one_run_knows(tmp_path, no_figures):
    keys = {"users": 2, "drops": 2, "symbols": 0, "cases": "sync-scrambled"}
    curves = [{"name": "Mine", "allocator": "ap"}, {"name": "Other", "allocator": "sorted"}]
    keys["allocators"] = ["ap", "sorted"]
    runs = [
        sicsim.run(sicsim.Scenario(**keys, **more), tmp_path / name, workers=1)
        for name, more in (("named", {"curves": curves}), ("plain", {}))
    ]
    assert "Changes are against AP." in markdown(runs, "mean_power", baseline="ap")


def test_a_baseline_needs_a_quantity(run_of):
    with pytest.raises(sicsim.InputError, match="must be a quantity"):
        markdown(run_of("network"), "users", baseline="ap")


@pytest.mark.parametrize(
    ("labels", "warning"),
    [({"sorted": "AP"}, "ap and sorted are both shown as 'AP'"), ({"4": "four"}, "no effect")],
)
def test_a_label_that_misleads_or_does_nothing_gets_a_warning(run_of, labels, warning):
    with pytest.warns(UserWarning, match=warning):
        markdown(run_of("network"), "mean_power", labels=labels)


def test_threads_can_check_mathematics_at_once():
    labels = [rf"$\sqrt{{a_{k}}}$" for k in range(8)]
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as threads:
            assert list(threads.map(as_label, labels)) == labels
    finally:
        sys.setswitchinterval(interval)


def test_each_value_stands_under_its_own_head(run_of):
    only = ONE_POINT | {"users": 4}
    labels = {"ap": "Z", "sorted": "A"}
    text = markdown(run_of("cell"), "below_target", across="allocator", only=only, labels=labels)
    rows = pd.DataFrame(run_of("cell").summary).query(
        "case == 'async-scrambled' and snir_target_db == 4 and users == 4"
    )
    head, cells = cells_of(text)
    assert head == [labels[name] for name in rows.allocator]
    of_ap, of_sorted = rows.below_target
    assert numbers_in(cells[0])[0] == pytest.approx(of_ap, abs=0.01)
    assert of_sorted == 0 and "<" in cells[1]
    headers = [Header("N", "N"), *(Header("Rate", "Rate", -3, name) for name in "AB")]
    text = latex_table(TextTable(headers, [[TextCell("1")] * 3]))
    assert r" & \multicolumn{2}{c}{Rate ($\times 10^{-3}$)} \\" "\n" r"\cmidrule(l){2-3}" in text


def test_folders_of_one_name_stay_apart_and_must_share_a_baseline(run_of, tmp_path, monkeypatch):
    monkeypatch.setattr("sicsim.api.comparing._draw", lambda *_: None)
    monkeypatch.chdir(tmp_path)
    runs = [shutil.copytree(run_of("network"), Path(name, "run")) for name in "ab"]
    head, _ = cells_of(
        markdown(runs, "drops", across="run", only={"users": 2, "allocator": "ap"}).replace(
            "\\", ""
        )
    )
    assert head == [str(run).replace("\\", "") for run in runs]
    with warnings.catch_warnings(action="ignore"):
        sicsim.compare(runs[1], baseline="sorted", out=runs[1])
    with pytest.raises(sicsim.InputError, match="different baselines"):
        markdown(runs, "change")
