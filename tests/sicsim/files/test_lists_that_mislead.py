"""Lists of sites and tables of gains that could be read as another network without a word."""

import datetime
import re
import zipfile

import numpy as np
import openpyxl
import pytest

import sicsim
from sicsim.files.sites.angles import is_angle
from sicsim.scenario.inputs.layouts import read_network
from tests.support import ROOT, STORED_DATA

pytestmark = pytest.mark.usefixtures("no_figures")

TABLES = STORED_DATA / "tables"
BY_ROWS = {"gains_columns": {"cell": "code", "gain": "loss"}}


def of_sites(path, **keys):
    return sicsim.load_scenario(TABLES / "sites.toml", site_file=TABLES / path, **keys)


def of_gains(path, **keys):
    keys |= {"gains_file": TABLES / path, "gains_unit": "loss-db"}
    return sicsim.load_scenario(TABLES / "gains.toml", **keys)


def note_on(scenario):
    return read_network(scenario)[1][0]


@pytest.mark.parametrize(
    ("scenario", "power_dbm"),
    [
        (of_sites("time-cells.right.csv"), -4.23),
        (of_sites("carriers.csv", site_rows={"UARFCN": 10588}), -2.53),
        (of_sites("split-masts.csv", site_merge_m=30), -1.84),
        (of_gains("cell-x-y-z.csv"), -4.93),
    ],
)
def test_the_right_powers(tmp_path, scenario, power_dbm):
    summary = sicsim.run(scenario, tmp_path, workers=1).summary
    assert summary["power_per_user_dbm"][0] == pytest.approx(power_dbm, abs=0.01)


def test_a_note_has_a_line_for_each_item_and_users_text_breaks_none(cli, tmp_path):
    book = openpyxl.Workbook()
    for row in (["x", "y", "my\nname"], [0, 0, "a"], [900, 0, "b"]):
        book.active.append(row)
    book.save(tmp_path / "two\nlines.xlsx")
    said = cli("run", TABLES / "sites.toml", "--set", "site_file=two\nlines.xlsx", "--workers=1")
    first, second, third, *_ = said.stderr.splitlines()
    assert "two\\nlines.xlsx" in first and second.startswith("  - took 'x' as the x")
    assert third.startswith("  - left out 'my\\nname'")


def test_a_time_is_never_read_as_a_number(tmp_path):
    with pytest.raises(sicsim.InputError, match=r"line 2, column 2 \(latitude\).*date or a time"):
        read_network(of_sites("time-cells.xlsx"))
    book = openpyxl.Workbook()
    day = datetime.date(2026, 1, 2)
    for row in (["x", "y", "built"], [0, 0, day], [900, 0, day]):
        book.active.append(row)
    book.save(tmp_path / "dated.xlsx")
    assert "2 sites" in note_on(of_sites(tmp_path / "dated.xlsx"))
    with pytest.raises(sicsim.InputError, match=r"\(built\).*date or a time"):
        read_network(of_gains(tmp_path / "dated.xlsx"))


@pytest.mark.parametrize("header", ["UARFCN", "DL_EARFCN", "Frequency (MHz)", "channel"])
def test_two_carriers_get_a_warning(tmp_path, header):
    (tmp_path / "a.csv").write_text((TABLES / "carriers.csv").read_text().replace("UARFCN", header))
    assert "all were taken as one network" in note_on(of_sites(tmp_path / "a.csv"))


def test_places_on_one_mast_get_a_note_and_can_be_joined():
    note = note_on(of_sites("split-masts.csv"))
    assert "6 places are only metres from another" in note and "omni" not in note
    joined, (note,) = read_network(of_sites("split-masts.csv", site_merge_m=30))
    right, _ = read_network(of_sites("split-masts.right.csv"))
    assert np.diff(joined.sites_m) == pytest.approx(np.diff(right.sites_m), abs=1)
    assert "joined 6 places into 2" in note and "metres from" not in note
    assert len(read_network(of_sites("split-masts.csv", site_merge_m=1))[0].sites_m) == 6


def test_a_zip_is_read_if_it_holds_one_file(tmp_path):
    assert re.search(r"sites.zip: \d sites", note_on(of_sites("sites.zip")))
    with zipfile.ZipFile(tmp_path / "two.zip", "w") as archive:
        for name in ("a.csv", "b.csv"):
            archive.writestr(name, "x,y\n0,0\n")
    with pytest.raises(sicsim.InputError, match=r"holds 'a.csv', 'b.csv'; unpack it"):
        read_network(of_sites(tmp_path / "two.zip"))


def test_a_place_is_the_same_however_its_numbers_are_written(tmp_path):
    assert "3 places x 2 cells" in note_on(of_gains("one-place-twice.csv", **BY_ROWS))
    (tmp_path / "a.csv").write_text(
        "x,y,code,loss\n0.50,0,1.1,99\n.5,-0,1.10,98\n1,0,2.0,9\n2,0,2,9\n"
    )
    assert "3 places x 3 cells" in note_on(of_gains(tmp_path / "a.csv", **BY_ROWS))


def test_columns_that_look_like_gains_are_not_taken_for_coordinates(tmp_path):
    text = (TABLES / "cell-x-y-z.csv").read_text().replace("Cell X,Cell Y", "x,y")
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(sicsim.InputError, match=r"look like the gains.*gains_columns"):
        read_network(of_gains(tmp_path / "a.csv"))
    named = of_gains(tmp_path / "a.csv", gains_columns={"cells": ["x", "y", "Cell Z"]})
    assert "places x 3 cells" in note_on(named)


def test_no_pattern_has_a_possessive_group():
    """Python 3.11.0 to 3.11.4 match those wrongly."""
    assert is_angle("44,5") and not is_angle("44, 5")
    for path in [*ROOT.glob("sicsim/**/*.py"), *ROOT.glob("sicbase/**/*.py")]:
        assert not re.search(r"(?<!\\)\)[?*+]\+", path.read_text(encoding="utf-8")), path
