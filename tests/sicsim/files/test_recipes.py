"""The guide's recipes turn the formats that are refused into files that give the right network."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest

import sicsim
from sicsim.scenario.inputs.layouts import read_network
from tests.support import ROOT

TABLES = ROOT / "tests/sicsim/data/tables"
GUIDE = (ROOT / "docs/own-network.md").read_text(encoding="utf-8")
RECIPES = re.findall(r"```python\n(.*?)```", GUIDE.partition("\n## Recipes")[2], re.DOTALL)
pytestmark = pytest.mark.exhaustive

PLACES = pd.read_csv(TABLES / "places.right.csv")


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def recipe_for(file):
    (recipe,) = [code for code in RECIPES if f'"{file}"' in code]
    return recipe


def sites_in(path):
    return read_network(sicsim.Scenario(site_file=str(path)))[0].sites_m


def gains_in(path, unit):
    return read_network(sicsim.Scenario(gains_file=str(path), gains_unit=unit))[0].gains


@pytest.mark.parametrize("file", ["sites.geojson", "sites.kml"])
def test_geojson_and_kml(tmp_path, file):
    shutil.copy(TABLES / "sites.geojson", tmp_path)
    marks = "".join(
        f"<Folder><name>{name}</name><Placemark><name>{name}</name>"
        f"<Point><coordinates>{east},{north},30</coordinates></Point></Placemark></Folder>"
        for name, north, east in PLACES.to_numpy()
    )
    kml = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{marks}</Document></kml>'
    (tmp_path / "sites.kml").write_text(kml)
    exec(recipe_for("sites.geojson").replace("sites.geojson", file), {})
    assert sites_in("sites.csv") == pytest.approx(sites_in(TABLES / "places.right.csv"))


def test_a_national_map_grid(tmp_path):
    shutil.copy(TABLES / "e-n.csv", tmp_path / "grid.csv")
    exec(recipe_for("grid.csv"), {})
    assert sites_in("sites.csv") == pytest.approx(sites_in(TABLES / "places.right.csv"), abs=1.5)


def test_received_powers(tmp_path):
    shutil.copy(TABLES / "received-power.csv", tmp_path / "received.csv")
    exec(recipe_for("received.csv"), {})
    expected = gains_in(TABLES / "loss.right.csv", "loss-db")
    np.testing.assert_allclose(gains_in("gains.csv", "gain-db"), expected)


def test_a_ray_tracers_map(tmp_path):
    radio_map = np.random.default_rng(0).uniform(1e-13, 1e-10, (3, 4, 5))
    radio_map[:, 0, 0] = 0
    np.save("radio-map.npy", radio_map)
    exec(recipe_for("radio-map.npy"), {})
    pixels = [radio_map[:, row, column] for row in range(4) for column in range(5)]
    assert np.array_equal(gains_in("gains.npy", "linear"), pixels[1:])
