"""Published lists of sites and tables of gains, and the keys that name their columns."""

import csv
import gzip
import io
import re
import tomllib

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sicsim
from sicbase.tables import columns
from sicsim.files.sites.angles import degrees_in
from sicsim.scenario.inputs.layouts import read_network
from tests.support import ROOT

pytestmark = pytest.mark.usefixtures("no_figures")

TABLES = ROOT / "tests/sicsim/data/tables"
CASE = "async-scrambled"
FOUR_CELLS = {"cells": ["cell 1", "cell 2", "cell 3", "cell 4"]}
LOSSES = pd.read_csv(TABLES / "loss.right.csv")


def of_sites(path, **keys):
    return sicsim.load_scenario(TABLES / "sites.toml", site_file=TABLES / path, **keys)


def of_gains(path, unit="loss-db", **keys):
    return sicsim.load_scenario(
        TABLES / "gains.toml", gains_file=TABLES / path, gains_unit=unit, **keys
    )


def written(folder, text, name="list.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def assert_same_network(scenario, twin):
    found, expected = (vars(read_network(each)[0]) for each in (scenario, twin))
    assert {k for k in found if found[k] is None} >= {"gains", "bearings"} & {
        k for k in expected if expected[k] is None
    }
    for name, array in expected.items():
        if array is not None:  # the twins' degrees are rounded to about 5 cm
            atol = {"sites_m": 0.1, "bearings": 1e-6}.get(name, 0)
            np.testing.assert_allclose(found[name], array, rtol=1e-12, atol=atol)


def said_of(scenario):
    try:
        return "\n".join(read_network(scenario)[1])
    except sicsim.InputError as error:
        return f"refused: {error}"


def parts(prefix, *ends):
    return [prefix + end for end in ends]


@pytest.mark.parametrize(
    ("twin", "power_dbm"),
    [("sectors", 0.09), ("places", -1.98), ("hemisphere", 8.50), ("omni", -1.17), ("loss", 1.15)],
)
def test_the_plain_twins_give_the_powers_of_release_4(tmp_path, twin, power_dbm):
    scenario = (of_gains if twin == "loss" else of_sites)(f"{twin}.right.csv")
    summary = sicsim.run(scenario, tmp_path, workers=1).summary
    assert summary["power_per_user_dbm"][0] == pytest.approx(power_dbm, abs=0.005)


DMS = {k: parts(k[:3], "_deg", "_min", "_sec", "_dir") for k in ("latitude", "longitude")}
LETTERS = {k: [k, k[:3] + "_dir"] for k in ("latitude", "longitude")}
FRENCH = {"latitude": [2, 3, 4, 5], "longitude": [6, 7, 8, "cor_cd_ew_lon"]}


@pytest.mark.parametrize(
    ("file", "twin", "named", "without_the_key"),
    [
        ("azimuth-header", "sectors", {"azimuth": "rx_ant_azimuth"}, 'azimuth = "rx_ant_azimuth"'),
        ("dms-columns", "sectors", DMS, "wrong without 'lat_min'.*site_columns"),
        ("hemisphere", "hemisphere", LETTERS, "wrong without 'lon_dir'.*site_columns"),
        (
            "joined-headers",
            "places",
            {"latitude": "Sitelat", "longitude": "Sitelng"},
            "refused.*'Opref', 'Transtype', 'Sitelat', 'Sitelng'.*site_columns",
        ),
        ("no-header", "places", {"latitude": 8, "longitude": 7}, "refused.*1 to 14.*site_columns"),
        ("dms-french", "places", FRENCH, "refused.*'COR_CD_EW_LON'.*site_columns"),
        ("both-pairs", "places", {"latitude": "lat"}, "refused.*'northing'.*site_columns"),
        ("letters", "places", None, "5 sites"),
        ("letter-in-header", "places", None, "to the west as its header says"),
        ("dms-text", "places", None, "5 sites"),
        ("row-without-place", "places", None, r"left out 1 row without a place \(line 7\)"),
        ("omni-word", "omni", None, "3 hear all round"),
    ],
)
def test_a_list_gives_its_twin(file, twin, named, without_the_key):
    assert_same_network(of_sites(f"{file}.csv", site_columns=named), of_sites(f"{twin}.right.csv"))
    assert re.search(without_the_key, said_of(of_sites(f"{file}.csv")))


@pytest.mark.parametrize(
    ("file", "named"), [("e-n", {"x": "E", "y": "N"}), ("both-pairs", {"x": "easting"})]
)
def test_metres_on_a_map_grid_give_the_twins_distances(file, named):
    found, twin = (
        read_network(each)[0].sites_m
        for each in (of_sites(f"{file}.csv", site_columns=named), of_sites("places.right.csv"))
    )
    assert abs(found - found[0]) == pytest.approx(abs(twin), abs=3)
    assert re.search("refused.*its columns are.*site_columns", said_of(of_sites(f"{file}.csv")))


@pytest.mark.parametrize(
    ("file", "named", "without_the_key"),
    [
        ("cells-named-like-axes", None, "'North', 'East', 'South', 'West' as the cells"),
        ("first-cell-as-label", None, "4 cells"),
        ("extra-column", FOUR_CELLS, "not look like the other cells: 'distance_m'.*gains_columns"),
        ("long-codes", {"cell": "PSC", "gain": "path_loss"}, 'cell = "PSC", gain = "path_loss"'),
        ("long-names", {"cell": "cell", "gain": 4}, 'cell = "cell", gain = "path_loss"'),
    ],
)
def test_a_table_gives_its_twin(file, named, without_the_key):
    assert_same_network(of_gains(f"{file}.csv", gains_columns=named), of_gains("loss.right.csv"))
    assert re.search(without_the_key, said_of(of_gains(f"{file}.csv")))


@pytest.mark.parametrize(
    ("file", "named", "said"),
    [
        ("survey-columns.csv", FOUR_CELLS, "other cells: 'SF', 'HDOP'.*gains_columns"),
        ("no-link-mark.csv", None, "took -999 as a mark for no link"),
    ],
)
def test_a_table_gives_its_own_first_columns(file, named, said):
    gains_db = pd.read_csv(TABLES / file, na_values=[-999]).to_numpy()[:, :4]
    network, _ = read_network(of_gains(file, "gain-db", gains_columns=named))
    np.testing.assert_allclose(network.gains, np.nan_to_num(10 ** (gains_db / 10)), rtol=1e-12)
    assert re.search(said, said_of(of_gains(file, "gain-db")))


@pytest.mark.parametrize(
    ("scenario", "said"),
    [
        (of_sites("omni.csv"), r"single sector: 3 \(lines 2, 3, 4\).*write omni"),
        (of_sites("marked-name.csv"), r"taken for comments \(lines 5, 6, 7\).*in quotes"),
        (of_sites("mixed.csv"), 'site_rows = {radio = "UMTS"}\n.*site_rows = {net = "1"}'),
        (of_sites("sites.geojson"), "refused.*is GeoJSON.*recipe"),
        (of_gains("radio-map.npy"), "refused.*three axes.*recipe"),
        (of_gains("received-power.csv", "gain-db"), "refused.*Subtract the transmit power"),
    ],
    ids=range(6),
)
def test_what_cannot_be_read_rightly_is_said(scenario, said):
    assert re.search(said, said_of(scenario))


def test_packed_filtered_and_quoted_lists_give_their_twins(tmp_path):
    places = of_sites("places.right.csv")
    assert_same_network(of_sites("packed.csv.gz"), places)
    for rows in ({"radio": "UMTS", "net": 1}, {1: ["umts", "HSPA"], "NET": "1"}):
        assert_same_network(of_sites("mixed.csv", site_rows=rows), places)
    assert "asks for 'HSPA' in 'radio', but" in said_of(of_sites("mixed.csv", site_rows=rows))
    quoted = (TABLES / "marked-name.csv").read_text().replace("*M1", '"*M1"')
    quoted += '"# A comment, as a spreadsheet saves it",,,\n'
    assert_same_network(of_sites(written(tmp_path, quoted)), of_sites("sectors.right.csv"))


@pytest.mark.parametrize("file", ["dms-columns.csv", "hemisphere.csv", "extra-column.csv"])
def test_the_key_that_a_note_suggests_can_be_pasted(file):
    make = of_gains if "extra" in file else of_sites
    keys = tomllib.loads(re.search(r"set (\w+_columns = {.*})", said_of(make(file)))[1])
    twin = {"dms": "sectors", "hem": "hemisphere", "ext": "loss"}[file[:3]]
    assert_same_network(make(file, **keys), make(f"{twin}.right.csv"))


def test_a_note_names_every_column_that_is_left_out(tmp_path):
    names = [f"a rather long header for column {k}" for k in range(40)]
    text = f"lat,lon,{','.join(names)}\n48,11.5{',7' * 40}\n48.01,11.5{',7' * 40}\n"
    said = said_of(of_sites(written(tmp_path, text)))
    assert all(repr(name) in said for name in names) and len(said.splitlines()) == 3


@pytest.mark.parametrize(
    ("text", "degrees"),
    [
        ("70.42W", -70.42),
        ("w 70,42°", -70.42),
        ("70°25'12\" E", 70.42),
        ("70º 25\u2032 12.0\u2033 West", -70.42),
        ("-70:25:12", -70.42),
        ("-0 25 12", -0.42),
        ("070-25-12.0W", -70.42),
        ("70d25m12s", 70.42),
        ("70d25m12sW", -70.42),
        ("70E25.2'", 70.42),
        ("70 25 12''W", -70.42),
    ],
)
def test_angles_as_they_are_written(text, degrees):
    assert degrees_in(text, "longitude")[0] == pytest.approx(degrees)


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("lat,lon\n48E,11N\n", {}, "line 2, column 1.*swapped"),
        ("lat,lon\n48N,11O\n", {}, "'11O' is not a number"),
        ("lat,lon\n48,11.5-\n", {}, "'11.5-' is not a number"),
        ("lat,lon\n-48N,11\n", {}, "contradicts its letter"),
        ("lat,lon\n48 61 00,11\n", {}, "over 60 minutes"),
        ("lat,lon (W)\n48,-11\n", {}, "minus sign and its header has W"),
        ("d,m,lon\n48.5,30,11\n", {"site_columns": {"latitude": [1, 2]}}, "a fraction before"),
        ("d,m,lon\n48,,11\n", {"site_columns": {"latitude": [1, 2]}}, "a part of the latitude"),
        ("lat,lon\n48,11\n", {"site_columns": {"azimuth": "az"}}, "no column 'az'.*'lat', 'lon'"),
        ("lat,lon\n48,11\n", {"site_columns": {"azimuth": 3}}, "no column 3; its columns are"),
        ("a,a,b\n48,11,1\n", {"site_columns": {"x": "a", "y": "b"}}, "columns 1 and 2 are all"),
        ("a,b\n48,11\n", {"site_columns": {"x": "a", "y": 1}}, "names the column 'a' twice"),
        ("lat,lon,w\n48,11,65\n", {"site_columns": {"beamwidth": "w"}}, "needs an azimuth"),
        ("lat,lon,az,w\n48,11,5,0\n", {"site_columns": {"beamwidth": "w"}}, "beamwidth is 0"),
        ("lat,lon,op\n48,11,A\n", {"site_rows": {"op": "B"}}, r"no row matches.*'A' \(1\)"),
        ("lat,lon,op\n48,11,A\n", {"site_rows": {"net": 1}}, "no column 'net'.*'op'"),
        ("lat,lon,op\n,,7\n", {}, "none of its rows has a place"),
        ('<?xml version="1.0"?>\n<kml xmlns="x"></kml>\n', {}, "this is KML.*recipe"),
    ],
)
def test_a_bad_list_is_refused(tmp_path, text, keys, message):
    assert re.search(
        f"refused.*list.csv.*{message}", said_of(of_sites(written(tmp_path, text), **keys))
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"site_columns": {"lat": "a"}}, "should have no 'lat', only latitude"),
        ({"site_columns": {"x": 0}}, "by its number from 1"),
        ({"site_columns": {"x": [1, 2]}}, "one column as the x"),
        ({"site_columns": {"x": 1, "latitude": 2}}, "either latitude and longitude, or x and y"),
        ({"site_columns": "azimuth"}, "should be a table"),
        ({"user_columns": {"azimuth": 1}}, "should have no 'azimuth'"),
        ({"gains_columns": {"cell": "a"}}, "either cells, or both cell and gain"),
        ({"site_rows": {"a": []}}, "should not be empty"),
        ({"site_rows": {"a": True}}, "only text and numbers"),
        ({"sweep": {"site_rows": [{"a": 1}]}}, "holds for the whole run"),
    ],
)
def test_a_bad_key_is_refused(keys, message):
    with pytest.raises(sicsim.InputError, match=message):
        of_sites("mixed.csv", **keys)


def test_a_beamwidth_sets_the_pattern_and_a_run_remembers_its_keys(cli, tmp_path):
    text = "op;E;N;dir;hpbw\nA;0;0;90;30\nA;0;0;200;\nB;5;5;0;65\nA;900;0;45;360\n"
    written(tmp_path, text)
    written(tmp_path, "a,b\n" + "".join(f"{k}00,-{k}50\n" for k in range(1, 10)), "users.csv")
    keys = ["site_file=list.csv", "site_rows.op=A", "user_file=users.csv", "shadowing_db=0"]
    keys += ['site_columns={x="E", y="N", azimuth=4}', "site_columns.beamwidth=hpbw"]
    keys += ["user_columns={x=1, y=2}"]
    words = [
        "run",
        TABLES / "sites.toml",
        "--workers=1",
        "--out=out",
        *(f"--set={k}" for k in keys),
    ]
    assert "site_rows kept 3 of 4 rows" in cli(*words, "--drops=2").stderr
    stored = sicsim.load_results("out").scenario
    network = sicsim.make_network(stored, CASE, 0)
    offsets = (network.positions_m @ [1, 1j])[:, None] - [0, 0, 900]
    off_deg = (90 - np.angle(offsets, deg=True) - [90, 200, 0] + 180) % 360 - 180
    pattern_db = np.minimum(12 * (off_deg / [30, 70, np.inf]) ** 2, 20)
    expected_db = -117.1 - 37.6 * np.log10(abs(offsets) / 1000) - pattern_db
    assert 10 * np.log10(network.mean_gains) == pytest.approx(expected_db)

    written(tmp_path, text.replace(";30", ";31"))
    assert "sites are not the stored ones" in cli(*words).stderr
    (tmp_path / "list.csv").unlink()
    assert cli(*words, "--drops=3").exit_code == 0
    assert np.array_equal(sicsim.replay("out", 0).network.mean_gains, network.mean_gains)


def test_the_filter_applies_before_the_limits_on_sites(tmp_path):
    rows = "".join(f"T{k % 300},{40 + k / 200},{k % 7}\n" for k in range(1200))
    path = written(tmp_path, "town,lat,lon\nElm,48.1,11\nElm,48.11,11\nElm East,junk,\n" + rows)
    said = said_of(of_sites(path, site_rows={"town": "Elm"}))
    assert "2 sites" in said and "left out rows with 'Elm East'" in said
    path = written(tmp_path, "town,lat,lon\n" + rows)
    assert re.search("1,200 cells is over.*site_rows.*'town'", said_of(of_sites(path)))


def test_a_gzip_file_that_is_too_large_or_cut_short_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("sicbase.archives.MAX_FILE_BYTES", 2**20)
    (tmp_path / "large.gz").write_bytes(gzip.compress(b"lat,lon\n" + b"1,2\n" * 2**18))
    assert "unpacked, it is over the limit of 1 MiB" in said_of(of_sites(tmp_path / "large.gz"))
    (tmp_path / "cut.gz").write_bytes((TABLES / "packed.csv.gz").read_bytes()[:-20])
    assert "cannot be read as a gzip file" in said_of(of_sites(tmp_path / "cut.gz"))


def test_the_limit_on_rows_does_not_count_the_header(tmp_path, monkeypatch):
    monkeypatch.setattr(columns, "MAX_ROWS", 30)
    assert "30 places" in said_of(of_gains("loss.right.csv"))
    monkeypatch.setattr(columns, "MAX_ROWS", 29)
    assert "30 rows is over the limit of 29" in said_of(of_gains("loss.right.csv"))


def test_a_spreadsheet_may_have_many_rows_and_its_refusal_names_the_real_limit(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Town", "Breite", "Länge"])
    for row, town, latitude in ((2, "Elm", 48.1), (3, "Oak", 53.0), (90_000, "Elm", 48.11)):
        for column, value in enumerate((town, latitude, 11.5), start=1):
            book.active.cell(row, column, value)
    book.save(tmp_path / "list.xlsx")
    keys = {
        "site_columns": {"latitude": "Breite", "longitude": "Länge"},
        "site_rows": {"Town": "Elm"},
    }
    assert "2 sites" in said_of(of_sites(tmp_path / "list.xlsx", **keys))
    book.active.cell(1, 101, "far")
    book.save(tmp_path / "list.xlsx")
    assert "limit of 9,000,000 cells" in said_of(of_sites(tmp_path / "list.xlsx", **keys))


@pytest.mark.parametrize(
    ("frame", "cells", "has_map"),
    [
        (LOSSES.set_axis(["North", "Harbour", "Hill", "Mill"], axis=1), 4, False),
        (LOSSES.set_axis(["North", "East", "Hill", "Mill"], axis=1), 4, False),
        (LOSSES.set_axis(["North", "East", "a", "b"], axis=1).assign(x=5, y=7), 4, True),
        (LOSSES.assign(east=np.arange(30) * 30, north=np.arange(30) * 20), 4, True),
    ],
)
def test_compass_points_are_cells_unless_their_numbers_are_coordinates(
    tmp_path, frame, cells, has_map
):
    frame.to_csv(tmp_path / "gains.csv", index=False)
    network, _ = read_network(of_gains(tmp_path / "gains.csv"))
    assert (network.gains.shape[1], network.places_m is not None) == (cells, has_map)


def test_a_dataframe_may_have_names_and_a_row_for_each_place_and_cell():
    expected = 10 ** (-LOSSES.to_numpy() / 10)
    expected[3, 1] = 0
    named = (-LOSSES).astype("Float64").assign(spot=[f"P{k}" for k in range(30)])
    named.iloc[3, 1] = pd.NA
    long = named.melt("spot", var_name="cell", value_name="gain").dropna().sort_index()
    long = long.sort_values("spot", key=lambda names: names.str[1:].astype(int), kind="stable")
    plain = sicsim.load_scenario(TABLES / "gains.toml")
    by_rows = {"cell": "cell", "gain": "gain", "place": "spot"}
    for frame, keys in ((named, None), (long, by_rows)):
        scenario = sicsim.load_scenario(plain, gains_columns=keys)
        np.testing.assert_allclose(read_network(scenario, frame)[0].gains, expected)
        np.testing.assert_allclose(
            sicsim.make_network(scenario, CASE, 0, frame).mean_gains, expected
        )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,c,g\n1,1,a,100\n1,1,b,110\n1,1,a,101\n", "lines 2 and 4 give two gains"),
        ("spot,c,g\n1,a,100\n1,b,110\n", "no column says which rows belong to one place"),
        ("x,y,c,g\n1,1,a,100\n1,1,,110\n", "line 3, column 3 .*needs a place and a cell"),
        ("x,y,c,loss\n1,1,a,100\n", "no column 'g'; its columns are 'x', 'y', 'c', 'loss'"),
    ],
)
def test_a_bad_table_with_a_row_for_each_place_and_cell_is_refused(tmp_path, text, message):
    scenario = of_gains(written(tmp_path, text), gains_columns={"cell": "c", "gain": "g"})
    assert re.search(f"refused.*{message}", said_of(scenario))


def resaved(text, **options):
    return pd.read_csv(io.StringIO(text), dtype=str).to_csv(**{"index": False} | options)


VARIANTS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "Windows line ends": lambda text: text.replace("\n", "\r\n").encode(),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "title and source": lambda text: f"Stand März, 2026\n\n{text}\nQuelle: Amt\n".encode("cp1252"),
    "all in quotes": lambda text: resaved(text, quoting=csv.QUOTE_ALL).encode(),
    "index column": lambda text: resaved(text, index=True).encode(),
    "padded, in capitals": lambda text: text.upper().replace(",", " , ").encode(),
    "empty column and rows": lambda text: (text.replace("\n", ",\n") + ",,,\n").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize(
    ("make", "file", "keys"),
    [
        (of_sites, "sectors.right.csv", {}),
        (of_sites, "dms-columns.csv", {"site_columns": DMS}),
        (of_sites, "mixed.csv", {"site_rows": {"radio": "UMTS", "net": 1}}),
        (of_gains, "loss.right.csv", {}),
        (of_gains, "long-names.csv", {"gains_columns": {"cell": "cell", "gain": "path_loss"}}),
    ],
    ids=range(5),
)
def test_a_file_that_is_saved_in_another_way_gives_the_same(tmp_path, variant, make, file, keys):
    (tmp_path / file).write_bytes(VARIANTS[variant]((TABLES / file).read_text()))
    assert_same_network(make(tmp_path / file, **keys), make(file, **keys))
