"""Networks from lists of sites."""

import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sicsim
from sicsim.radio.channel.grid import Grid
from sicsim.radio.channel.sites import Sites
from sicsim.radio.seeding import Seeds

pytestmark = pytest.mark.usefixtures("no_figures")

CASE = "async-scrambled"
RADIO = {"noise_dbm": -103, "max_power_dbm": 21, "reference_distance_m": 1000, "cases": CASE}
RADIO |= {"reference_loss_db": 117.1, "path_loss_exponent": 3.76, "min_distance_m": 35}


def sited(path, **keys):
    return sicsim.load_scenario(sicsim.Scenario(**RADIO), site_file=path, **{"users": 3} | keys)


def in_degrees(places_m, latitude, longitude):
    """By the radii of curvature of the WGS 84 ellipsoid, which is exact enough within a town."""
    across = 1 - 0.00669438 * np.sin(np.radians(latitude)) ** 2
    latitudes = latitude + np.degrees(places_m.imag * across**1.5 / 6_335_439)
    east = np.degrees(places_m.real * across**0.5 / 6_378_137 / np.cos(np.radians(latitudes)))
    return latitudes, (longitude + east + 180) % 360 - 180


def plain_gains_db(users_m, sites_m, azimuths_deg=None):
    offsets = (users_m @ [1, 1j])[:, None] - sites_m
    gains_db = -117.1 - 37.6 * np.log10(np.maximum(abs(offsets), 35) / 1000)
    if azimuths_deg is None:
        return gains_db
    off_deg = (np.degrees(np.arctan2(offsets.real, offsets.imag)) - azimuths_deg + 180) % 360 - 180
    return gains_db - np.minimum(12 * (off_deg / 70) ** 2, 20)


@pytest.mark.parametrize("origin", [None, (0, 0), (-37.8, 145), (64.1, -21.9), (-16.8, 179.999)])
@pytest.mark.parametrize("sectors", ["none", "key", "azimuths"])
def test_the_grids_sites_in_a_file_give_the_gains_of_plain_numpy(tmp_path, origin, sectors):
    cells_m = np.repeat(Grid(19, 1, 580).sites_m, 1 if sectors == "none" else 3)
    azimuths = None if sectors == "none" else np.tile([90, 330, 210], 19)
    table = pd.DataFrame({"Y": cells_m.imag, "X": cells_m.real})
    if origin:
        table = pd.DataFrame(dict(zip(["Lat", "Lon"], in_degrees(cells_m, *origin), strict=True)))
    table = table.assign(azimuth=azimuths) if sectors == "azimuths" else table
    table.to_csv(tmp_path / "sites.csv")
    scenario = sited(tmp_path / "sites.csv", sectors=3 if sectors == "key" else 1)
    with pytest.warns(
        UserWarning, match=r"19 sites.*over 4\.02 km x 3\.48 km.*edge have it easier"
    ):
        network = sicsim.make_network(scenario, CASE, 0)
    expected = plain_gains_db(network.positions_m, cells_m, azimuths)
    errors = abs(10 * np.log10(network.mean_gains) - expected)
    assert errors.max() < (0.25 if origin else 1e-9) and np.median(errors) < 0.01


@pytest.mark.parametrize("latitude", [0, 45, -70, 89.8])
def test_distances_across_a_city_are_those_on_the_globe(tmp_path, latitude):
    """Against the haversine formula, on the sphere that fits the ellipsoid at that latitude."""
    generator = np.random.default_rng(0)
    width = min(0.2 / np.cos(np.radians(latitude)), 90)
    places = [latitude, 100] + generator.uniform(-1, 1, (20, 2)) * [0.19, width]
    np.savetxt(tmp_path / "sites.csv", places, delimiter=",", header="lat,lon")
    sites_m = sicsim.make_network(sited(tmp_path / "sites.csv"), CASE, 0)._ground.sites_m
    north, east = np.radians(places).T
    halves = [np.sin((each[:, None] - each) / 2) ** 2 for each in (north, east)]
    angles = 2 * np.arcsin(np.sqrt(halves[0] + np.outer(*[np.cos(north)] * 2) * halves[1]))
    radius_m = 6_356_752 / (1 - 0.00669438 * np.sin(np.radians(latitude)) ** 2)
    assert abs(sites_m[:, None] - sites_m) == pytest.approx(radius_m * angles, rel=0.004)


def test_users_are_uniform_over_the_covered_ground_also_where_circles_overlap():
    sites_m = np.array([0, 30, 60 + 20j, 400])
    sites = Sites(sites_m, np.arange(4), np.full(4, np.nan), radius_m=100)
    places = sites.places_m(40_000, Seeds(1, 0))
    steps = np.arange(-100.25, 500, 0.5)
    ground = (steps[:, None] + 1j * steps[:450]).ravel()

    def by_circles(points):
        return np.bincount((abs(points[:, None] - sites_m) <= 100) @ [1, 2, 4, 8], minlength=16)

    counts, areas = by_circles(places), by_circles(ground)
    kinds = np.flatnonzero(areas[1:] > 500) + 1
    expected = areas[kinds] / areas[kinds].sum() * counts[kinds].sum()
    assert counts[0] == 0 and len(kinds) >= 6
    assert stats.chisquare(counts[kinds], expected).pvalue > 0.01
    assert np.array_equal(sites.places_m(7, Seeds(1, 0)), places[:7])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            "SITE_ID,LATITUDE,LONGITUDE,NAME,STATE,POSTCODE,ELEVATION\n"
            '11,-37.81,144.96,"Tower # 2, 10 Long St\nMELBOURNE",VIC,3000,\n'
            "12,-37.82,144.96,Pier 4 5 6,VIC,3008,20\n",
            "left out 'SITE_ID', 'NAME', 'STATE', 'POSTCODE', 'ELEVATION'",
        ),
        (
            ",lon,lat,mcc,range,net,cell,averageSignal\n0,144.96,-37.81,505,1000,1,7,0\n"
            "1,144.96,-37.82,505,1000,1,8,0\n2,144.96,-37.81,505,1000,1,9,0\n",
            "repeat the place of another count once (1 of them)",
        ),
        (
            "Standorte, lat und lon\n\nName;Lat (°);Lon (°)\nA;-37,81;144,96\n# C;-37,9;144,9\n"
            "B;-37,82;144,96\nQuelle: Amt\n",
            "'Standorte, lat und lon', '# C;-37,9;144,9', 'Quelle: Amt'",
        ),
        ('"lat" "lon"\n"1" -37.81 144.96\n"2" -37.82 144.96\n', "2 sites"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_lists_as_people_publish_them(tmp_path, recwarn, text, said, encoding):
    (tmp_path / "sites.csv").write_text(text, encoding)
    network = sicsim.make_network(sited(tmp_path / "sites.csv"), CASE, 0)
    assert network._ground.sites_m == pytest.approx([0, -1109.9j], abs=0.1)
    assert said in str(recwarn[0].message)


def test_a_sheet_and_a_file_of_users(tmp_path):
    sites = pd.DataFrame(
        {"site": [*"aab"], "x (m)": [0, 0, 900], "y (m)": 0, "Azimuth": [0, 90, None]}
    )
    sites.to_excel(tmp_path / "sites.xlsx", startrow=2, startcol=1, index=False)
    places = np.random.default_rng(0).uniform(-500, 1500, (40, 2))
    np.savetxt(tmp_path / "users.txt", places, header="x y")
    scenario = sited(tmp_path / "sites.xlsx", user_file=tmp_path / "users.txt")
    first, second = (sicsim.make_network(scenario, CASE, k) for k in range(2))
    assert len({*map(tuple, first.positions_m)} & {*map(tuple, places)}) == 9
    assert not np.array_equal(first.positions_m, second.positions_m)
    sectors, mast = (
        plain_gains_db(first.positions_m, *k) for k in ((np.zeros(2), [0, 90]), ([900],))
    )
    assert 10 * np.log10(first.mean_gains) == pytest.approx(np.hstack([sectors, mast]))
    fading = first.gains / first.mean_gains
    assert fading[:, 0] == pytest.approx(fading[:, 1]) != fading[:, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n", "no header names the coordinates"),
        ("lat,height\n1,2\n", "has 'lat', but not the other coordinate"),
        ("lat,lon,Latitude\n1,2,3\n", "both 'lat' and 'Latitude' may be the latitude"),
        ("lat,lon,x,y\n1,2,3,4\n", "and x and y too"),
        ("x_km,y_km\n1,2\n", "'x_km' must be in metres"),
        (
            "lat,lon\n48,11\n144.9,-37.8\n",
            r"line 3, column 1 \(lat\): the latitude is 144.9.*swapped",
        ),
        ("lat,lon\n48,11\n48.01,\n", "line 3, column 2 .*the longitude is missing"),
        ("lat,lon\n48,11\n48°Q,11\n", "line 3, column 1 .*is not a number"),
        (
            "lat,lon\n0,0\n48,11\n48.01,11\n",
            "line 2: the place at 0, 0 is over 5,.* km from the other",
        ),
        ("x,y\n11.5,48.1\n11.51,48.11\n", "if these are degrees"),
        ("name,lat,lon\nA, B,48,11\nC,48,11.1\n", "line 2: the row has 4 entries"),
        ("lat,lon,azimuth\n48,11,999\n", "the azimuth is 999"),
        ("lat,lon\n", "no rows under its header"),
        ("x,y\n" + "".join(f"{k}0,0\n" for k in range(1001)), "1,001 cells is over the limit"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_list_is_refused_with_its_row_and_cause(cli, tmp_path, text, message):
    (tmp_path / "sites.csv").write_text(text)
    with pytest.raises(sicsim.InputError, match=f"sites.csv: .*{message}"):
        sicsim.run(sited("sites.csv"), "out")
    assert not (tmp_path / "out").exists()


def test_a_lonely_site_gets_a_note(tmp_path):
    (tmp_path / "sites.csv").write_text("x,y\n30000,100\n30500,0\n0,0\n30200,600\n")
    with pytest.warns(UserWarning, match="line 4: the place at 0, 0 is 30 km from any other"):
        sicsim.make_network(sited(tmp_path / "sites.csv"), CASE, 0)


@pytest.mark.parametrize("loop", [{}, {"power_control": "closed-loop", "handover_window_db": 3}])
@pytest.mark.exhaustive
def test_a_run_carries_on_and_replays_without_the_file_and_refuses_another(cli, tmp_path, loop):
    assert cli("scenario", "own-sites").exit_code == 0
    keys = {"users": [1, 3], "drops": 3, "coding": "none", "symbols": 64} | loop
    keys |= {"duration_s": 0.1} if loop else {}
    scenario, sites = sicsim.load_scenario("own-sites.toml", **keys), tmp_path / "own-sites.csv"
    whole = sicsim.run(scenario, "whole", workers=2 if loop else 1)
    sicsim.run(sicsim.load_scenario(scenario, drops=1), "parts", workers=1)
    text, serving = sites.read_text(), sicsim.make_network(scenario, CASE, 2).serving
    sites.write_text(text.replace("47.5118", "47.5119"))
    with pytest.raises(sicsim.InputError, match="sites are not the stored ones"):
        sicsim.run(scenario, "parts", workers=1)
    sites.unlink()
    sicsim.run(scenario, "parts", workers=1)
    assert (tmp_path / "parts/summary.csv").read_text() == (
        whole.folder / "summary.csv"
    ).read_text()
    again = sicsim.replay(shutil.move("parts", "moved"), 2)
    assert np.array_equal(again.network.serving, serving)
    assert np.array_equal(again.snir["jopco-grasp"], whole.records(per_user=True)["snir"][-1])
    sicsim.draw_replay(again, "map.png")


def test_sectors_can_be_swept_where_the_file_has_no_azimuths(tmp_path):
    (tmp_path / "sites.csv").write_text("x,y\n0,0\n800,0\n")
    scenario = sited(tmp_path / "sites.csv", drops=2, symbols=0, sweep={"sectors": [1, 3]})
    records = sicsim.run(scenario, tmp_path / "out", workers=1).records(per_user=True)
    assert np.array_equal(np.isfinite(records["powers"]).sum(axis=1), 6 * records["sectors"])
    with pytest.warns(UserWarning, match="sectors has no effect: the azimuths"):
        keys = {"sectors": 3, "users": 1, "drops": 1, "symbols": 0}
        sicsim.run(sicsim.load_scenario("own-sites", **keys), tmp_path / "noted", workers=1)


def test_the_azimuths_0_and_360_are_one_direction(tmp_path):
    (tmp_path / "sites.csv").write_text(
        "x,y,azimuth\n0,0,0\n0,0,360\n0,0,120\n900,0,-240\n900,0,120\n"
    )
    scenario = sicsim.Scenario(site_file=str(tmp_path / "sites.csv"), users=1)
    assert len(sicsim.make_network(scenario, "async-scrambled", 0).cells) == 3
