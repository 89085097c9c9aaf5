"""A comparison says what it is against, and what it leaves out."""

import shutil

import pytest

import sicsim
from sicsim.api.comparing import compare_folders
from sicsim.report.screen.comparison import comparison_screen
from sicsim.store.comparison import write_comparison
from tests.support import STORED_DATA


@pytest.fixture(autouse=True)
def comparisons_are_not_drawn(monkeypatch):
    monkeypatch.setattr("sicsim.api.comparing._draw", lambda *_: None)


def test_a_curve_without_a_partner_is_named(run_of):
    folder = run_of("loop").folder
    assert "the receiver of Rake;" in compare_folders(folder, None, {}, None, None).notes[0]
    assert "receiver" not in compare_folders(folder, "SIC", {}, None, None).notes[0]


def test_a_stored_comparison_names_its_baselines_curve(run_of, tmp_path):
    folder = shutil.copytree(run_of("loop").folder, tmp_path / "run")
    sicsim.compare(folder, out=folder)
    assert "Changes are against SIC." in sicsim.table(folder, "change")


def test_the_screen_names_the_measures_that_did_not_fit(run_of):
    table = compare_folders(run_of("cell").folder, None, {}, None, None).table
    assert "--only quantity=bler" in comparison_screen(table, notes=["a note"] * 20)


def test_an_older_comparison_gets_its_marks_whatever_its_baseline(tmp_path):
    folder = shutil.copytree(STORED_DATA / "format-6-run", tmp_path / "run")
    table = compare_folders(folder, "sorted", {}, None, None).table
    as_release_6 = [{k: v for k, v in row.items() if k != "marks"} for row in table.plain_rows()]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sicsim.store.comparison.ResultTable.plain_rows", lambda _: as_release_6)
        write_comparison(folder, table, folder, folder, ())
    assert sicsim.table(folder, "change") == sicsim.table(folder, "change", baseline="sorted")
