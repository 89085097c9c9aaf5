"""Networks from tables of gains."""

import pickle

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io

import sicsim
from sicsim.scenario.inputs.layouts import read_network
from sicsim.study.drops import DropTask

pytestmark = pytest.mark.usefixtures("no_figures")

CASE = "async-scrambled"
GAINS_DB = np.random.default_rng(0).uniform(-125, -95, (30, 3)).round(2)
GAINS_DB[[0, 4, 4, 7], [2, 0, 2, 1]] = np.nan
PLACES = np.random.default_rng(1).uniform(0, 900, (30, 2)).round(1)
FRAME = pd.DataFrame(GAINS_DB, columns=["north (dB)", "cell 2", "17"]).rename(
    columns=lambda k: f"to {k}"
)


def tabled(path=None, unit="gain-db", **keys):
    usual = {"noise_dbm": -103, "max_power_dbm": 21, "cases": CASE, "users": 3, "drops": 3}
    usual |= {"gains_file": str(path), "gains_unit": unit} if path else {}
    return sicsim.Scenario(**usual | {"symbols": 64} | keys)


def with_places(path):
    FRAME.assign(x=PLACES[:, 0], y=PLACES[:, 1], z=1.5).rename_axis("id").to_csv(path)


def hdf5(path):
    with h5py.File(path, "w") as file:
        file["map/gains"], file["map/other"] = GAINS_DB, np.eye(2)


WRITERS = {
    "savetxt.txt": lambda path: np.savetxt(path, GAINS_DB, header="gains at 2 GHz, in dB"),
    "titled.txt": lambda path: np.savetxt(path, GAINS_DB, header="Path gains", comments=""),
    "bare.csv": lambda path: FRAME.to_csv(path, index=False, header=False),
    "pandas.csv": lambda path: pd.DataFrame(GAINS_DB).to_csv(path),
    "no-index.csv": lambda path: pd.DataFrame(GAINS_DB).to_csv(path, index=False),
    "numbered.csv": lambda path: FRAME.set_axis(range(1, 31)).to_csv(path, header=False),
    "ids.csv": lambda path: (
        pd.DataFrame(GAINS_DB, range(70, 100), [101, 205, 77]).rename_axis("place").to_csv(path)
    ),
    "names.tsv": lambda path: FRAME.rename(index="UE {}".format).to_csv(
        path, sep="\t", na_rep="NA"
    ),
    "german.csv": lambda path: FRAME.to_csv(path, sep=";", decimal=",", encoding="utf-16"),
    "remarks.csv": lambda path: FRAME.assign(Remarks="checked").to_csv(path),
    "places.csv": with_places,
    "sheet.xlsx": FRAME.to_excel,
    "array.npy": lambda path: np.save(path, GAINS_DB),
    "indexed.npy": lambda path: np.save(path, np.column_stack([range(30), GAINS_DB])),
    "arrays.npz": lambda path: np.savez(path, gains=GAINS_DB, xy=PLACES),
    "matlab.mat": lambda path: scipy.io.savemat(path, {"G": GAINS_DB}),
    "groups.h5": hdf5,
}


@pytest.mark.parametrize("name", WRITERS)
def test_tables_as_tools_write_them(tmp_path, name):
    WRITERS[name](tmp_path / name)
    network, (line,) = read_network(tabled(tmp_path / name))
    assert network.gains == pytest.approx(np.nan_to_num(10 ** (GAINS_DB / 10)), rel=1e-12, abs=0)
    assert "30 places x 3 cells" in line and (network.places_m is None) == (name != "places.csv")


@pytest.mark.parametrize(
    ("unit", "table"),
    [
        ("loss-db", np.nan_to_num(-GAINS_DB, nan=np.inf)),
        ("linear", np.nan_to_num(10 ** (GAINS_DB / 10))),
    ],
)
def test_units(tmp_path, unit, table):
    np.savetxt(tmp_path / "table.csv", table, delimiter=",")
    network, _ = read_network(tabled(tmp_path / "table.csv", unit))
    assert network.gains == pytest.approx(np.nan_to_num(10 ** (GAINS_DB / 10)), rel=1e-12, abs=0)
    np.savetxt(tmp_path / "table.csv", np.nan_to_num(table, posinf=np.nan), delimiter=",")
    with pytest.warns(UserWarning, match="under its power limit. Check the unit"):
        sicsim.make_network(tabled(tmp_path / "table.csv"), CASE, 0)


def test_a_file_an_array_and_make_network_give_the_same_allocation(tmp_path):
    with_places(tmp_path / "gains.csv")
    scenario = tabled(tmp_path / "gains.csv")
    from_file = sicsim.run(scenario, tmp_path / "file", workers=1)
    sicsim.run(tabled(drops=1), tmp_path / "array", workers=1, gains_db=GAINS_DB)
    stored = sicsim.load_scenario(tmp_path / "array/resolved-scenario.toml", drops=3)
    from_array = sicsim.run(stored, tmp_path / "array", workers=1)  # carries on without the array
    np.testing.assert_equal(from_array.summary, from_file.summary)
    network = sicsim.make_network(scenario, CASE, 2)
    rows = [PLACES.tolist().index(place) for place in network.positions_m.tolist()]
    direct = sicsim.allocate(
        "jopco-exact", sicsim.make_network(tabled(), CASE, 2, GAINS_DB[rows]), tabled()
    )
    assert len(set(rows)) == 9
    assert direct.powers == pytest.approx(from_file.records(per_user=True)["powers"][-1])
    with pytest.raises(sicsim.InputError, match="gains are not the stored ones"):
        sicsim.run(tabled(), tmp_path / "array", workers=1, gains_db=GAINS_DB + 0.01)
    for each in (from_file, from_array):
        sicsim.draw_replay(sicsim.replay(each.folder), tmp_path / "map.png")


@pytest.mark.parametrize("loop", [False, True])
def test_places_that_no_cell_hears_are_turned_away_or_unsatisfied(tmp_path, loop):
    table = [[-100, -125], [np.nan, np.nan], [-120, -100], [-101, np.nan]]
    keys = (
        {"power_control": "closed-loop", "duration_s": 0.1, "handover_window_db": 3} if loop else {}
    )
    scenario = tabled(
        users=2, allocators=["ap", "sorted", "jopco-exact", "equal"], snir_target_db=12, **keys
    )
    summary = sicsim.run(scenario, tmp_path, workers=1, gains_db=table).summary
    assert summary["unsatisfied" if loop else "turned_away"][1:3] == pytest.approx(0.25)
    assert np.isfinite(summary["other_cell_factor"]).all()


def test_a_large_table_is_not_copied_into_the_tasks(tmp_path, monkeypatch):
    sizes, original = [], DropTask.__call__
    monkeypatch.setattr(
        DropTask, "__call__", lambda t: sizes.append(len(pickle.dumps(t))) or original(t)
    )
    table = np.random.default_rng(0).uniform(-125, -95, (100_000, 4))
    sicsim.run(tabled(symbols=0), tmp_path, workers=1, gains_db=table)
    assert len(sizes) >= 3 and max(sizes) < 10_000


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("-100,-110\n", {"gains_unit": None}, "needs gains_unit too, which is never guessed"),
        (
            "a,b\n-100,-110\n-90,oops\n-95,-99\n",
            {},
            r"line 3, column 2 \(b\): 'oops' is not a number",
        ),
        ("a,b\n-100,-110\n-1129,-90\n", {}, r"line 3, column 1 \(a\) is -1129.*NaN for no link"),
        ("-100,-110\n-90,-91\n", {"gains_unit": "linear"}, "is -100; as linear"),
        ("-100,-110,-120\n-90,-91\n", {}, "line 2: the row has 2 entries"),
        ("x,a,b\n5,-100,-110\n", {}, "not the other coordinate"),
        ("place,a\nA,-100\nB,-90\nTotal,-190\n", {}, "line 4: this row sums up the others"),
        ("x,y,a\nm,m,dB\n5,5,-100\n9,9,-90\n", {}, "line 2, column 1 .*'m' is not a number"),
        ("just words\n", {}, "no rows of numbers"),
        ("cell 1,cell 2,cell 3\n", {}, "no rows of numbers"),
        ("-100," * 1000 + "-100\n", {}, "1,001 cells is over the limit"),
        ("-100,-110\n", {"users": 2000}, "4,000 users in one cell is over the limit"),
        ("-100,-110\n", {"site_file": "s.csv"}, "cannot be given together"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_table_is_refused(tmp_path, text, keys, message):
    (tmp_path / "gains.csv").write_text(text)
    with pytest.raises(sicsim.InputError, match=message):
        sicsim.run(tabled(tmp_path / "gains.csv", **keys), tmp_path / "out", workers=1)
    assert not (tmp_path / "out").exists()
