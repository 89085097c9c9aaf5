"""Folders that earlier releases wrote open whole, and their runs carry on."""

import contextlib
import runpy
import shutil
import sqlite3
import sys

import numpy as np
import pytest

import sicsim
from sicsim.store.database import FORMAT_VERSION
from tests.support import STORED_DATA, assert_alike_on_any_processor

pytestmark = pytest.mark.usefixtures("no_figures")


def same(column, old, new):
    """The last digits of an interval's ends depend on the version of SciPy."""
    if old and new and column.endswith(("_low", "_high")):
        return float(new) == pytest.approx(float(old), rel=1e-6)
    return old == new


@pytest.mark.parametrize("version", [1, 2, 3, 4, 5, 6])
@pytest.mark.parametrize("command", ["run", "traffic"])
@pytest.mark.exhaustive
def test_an_older_folder_opens_whole_and_carries_on(tmp_path, rows_of, recwarn, command, version):
    """The folders under data/ were written by the releases. Never write them again."""
    original = STORED_DATA / f"format-{version}-{command}"
    folder = shutil.copytree(original, tmp_path / "old")
    results, untouched = sicsim.load_results(folder), (folder / "results.sqlite").read_bytes()
    sicsim.export(folder, tmp_path / "records.csv")
    assert (tmp_path / "records.csv").read_bytes() == (original / "records.csv").read_bytes()
    sicsim.plot(folder)
    assert (folder / "results.sqlite").read_bytes() == untouched
    run = sicsim.run if command == "run" else sicsim.run_traffic
    run(results.scenario, folder, workers=1)
    sicsim.export(folder, tmp_path / "records.csv")
    for name, now in (("summary.csv", folder), ("records.csv", tmp_path)):
        for old, new in zip(rows_of(original / name), rows_of(now / name), strict=True):
            assert all(same(name, cell, new[name]) for name, cell in old.items())
    if command == "run":
        users = min(results.scenario.users)
        replayed = sicsim.replay(folder, 0, users=users)
        counted = "user_errors" if replayed.bit_errors else "user_block_errors"
        errors = results.records(per_user=True)[counted]
        again = next(iter((replayed.bit_errors or replayed.block_errors).values()))
        assert np.array_equal(again, errors[0, : len(again)]) and len(again) >= users
        grown = sicsim.load_scenario(results.scenario, drops=results.scenario.drops + 2)
        for each in (folder, tmp_path / "new"):
            sicsim.run(grown, each, workers=1)
        tables = [rows_of(f / "summary.csv") for f in (folder, each)]
        # The loop of format 4 started too high, and a new folder does not.
        assert version != 4 or tables[0] != tables[1]
        if version >= 5:
            assert_alike_on_any_processor(folder, tmp_path / "new")
        for old, new in zip(*tables, strict=True) if version < 4 else ():
            # Format 2 took `equal` as always served, and the run says so.
            new |= {"unserved": old["unserved"]} if old["allocator"] == "equal" else {}
            assert old == new
        assert any("stored in format 2" in str(each.message) for each in recwarn) == (version == 2)
    if (command, version) == ("run", 2):  # it did not keep block errors by user
        assert {row["bler"] for row in rows_of(folder / "services.csv")} == {""}
    with contextlib.closing(sqlite3.connect(folder / "results.sqlite")) as store:
        assert store.execute("PRAGMA user_version").fetchone() == (FORMAT_VERSION,)
        counted = store.execute("SELECT count(block_errors) FROM drops").fetchone()[0]
        assert bool(counted) == (command == "run" and version > 1)


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="a digest holds Python's bytecode")
def test_functions_that_use_sicsims_own_names_carry_on_from_release_4(tmp_path):
    """One of them is random, so it would be computed again if its digest had changed."""
    own = runpy.run_path(str(STORED_DATA / "own_functions.py"), run_name="own_functions")
    allocators = {"mine": own["strongest_first"], "random": own["random_order"]}
    folder = shutil.copytree(STORED_DATA / "format-4-own", tmp_path / "old")
    scenario = sicsim.load_scenario(folder / "resolved-scenario.toml", drops=3)
    with pytest.warns(UserWarning, match="random is random"):
        results = sicsim.run(scenario, folder, workers=1, allocators=allocators)
    assert results.summary["drops"].tolist() == [3, 3, 3]
    stored = sicsim.load_results(STORED_DATA / "format-4-own").records()["total_power"]
    assert np.array_equal(results.records()["total_power"][:6], stored)


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="a digest holds Python's bytecode")
def test_a_random_function_whose_helper_has_changed_does_not_keep_older_drops(tmp_path):
    own = runpy.run_path(str(STORED_DATA / "own_functions.py"), run_name="own_functions")
    own["random_order"].__globals__["run"] = sicsim.plot
    folder = shutil.copytree(STORED_DATA / "format-4-own", tmp_path / "old")
    scenario = sicsim.load_scenario(folder / "resolved-scenario.toml", allocators="ap")
    with pytest.warns(UserWarning, match="random has changed"):
        sicsim.run(scenario, folder, workers=1, allocators={"random": own["random_order"]})
