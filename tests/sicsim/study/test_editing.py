"""A function of the user's own is edited and run again, and no two versions ever mix."""

import contextlib
import shutil
import sqlite3
import sys
from collections import Counter

import numpy as np
import pytest

import sicsim
from sicsim.common.extensions.from_file import functions_from_files
from sicsim.common.progress import Progress
from sicsim.study.drops import DropTask
from tests.support import STORED_DATA

pytestmark = pytest.mark.usefixtures("no_figures")

SOURCE = STORED_DATA / "own_file"
FILES = {str(path.relative_to(SOURCE)): path.read_text() for path in SOURCE.rglob("*.py")}
KEYS = {"cases": "async-scrambled", "users": 6, "seed": 2, "symbols": 0, "max_power": np.inf}


@pytest.fixture
def computed(monkeypatch):
    """How many drops each allocator has been run on."""
    monkeypatch.setattr("sicsim.api.jobs.warm_up_tasks", lambda *_, **__: ())
    counts, original = Counter(), DropTask.__call__
    monkeypatch.setattr(
        DropTask,
        "__call__",
        lambda task: counts.update(task.point.keys.allocators) or original(task),
    )
    return counts


@pytest.fixture
def notes(monkeypatch):
    """Those on the user's functions."""
    said = []
    monkeypatch.setattr(
        Progress,
        "note",
        lambda _, note: note.startswith(("the all", "the fil")) and said.append(note),
    )
    return said


@pytest.fixture
def run(own_files, computed, notes):
    def edited(folder, old="", new="", **keys):
        computed.clear()
        notes.clear()
        files = own_files({name: text.replace(old, new) for name, text in FILES.items()})
        own = functions_from_files("", [f"{files}/rules.py:{k}" for k in ("capped", "raised")])
        scenario = sicsim.Scenario(**KEYS | {"allocators": "sorted", "drops": 40} | keys)
        return (
            sicsim.run(scenario, folder, workers=1, allocators=own).summary["mean_power"].tolist()
        )

    return edited


def test_only_what_an_edit_changes_is_computed_and_going_back_is_free(
    tmp_path, run, computed, notes
):
    first = run(tmp_path)
    assert run(tmp_path, "receiver):\n", 'receiver):\n    """Told."""  # why\n') == first
    assert (computed, notes) == ({"capped": 5, "raised": 5}, [])
    edited = run(tmp_path, "CAP = 100.0", "CAP = 2.5")
    assert computed == {"capped": 40, "raised": 5}
    assert [note[:32] for note in notes] == ["the allocator capped has changed"]
    assert run(tmp_path) == first
    assert computed == {"capped": 5, "raised": 5} and "capped is back at" in notes[0]
    assert edited == run(tmp_path / "fresh", "CAP = 100.0", "CAP = 2.5") != first


def test_a_helper_that_shows_in_few_drops_is_not_missed(tmp_path, run):
    assert run(tmp_path, drops=100)[1] == pytest.approx(3.216, abs=5e-4)
    assert run(tmp_path, "100.0", "2.5", drops=100)[1] == pytest.approx(3.112, abs=5e-4)


def test_a_point_that_was_left_out_during_an_edit_is_not_stale(tmp_path, own_files):
    rule = (
        "import numpy as np, helper\ndef mine(rho, radio, receiver):\n"
        " order = np.argsort(-np.diag(rho))\n"
        " powers = receiver.held_powers(order) * helper.boost(rho)\n"
        " return order, np.minimum(powers, radio.max_power)"
    )
    keys = {"users": 4, "drops": 100, "symbols": 0, "cases": KEYS["cases"], "allocators": "ap"}
    rarely = "3.0 if rho.diagonal().min() < 0.05 else 1.0"
    for boost, targets in (("1.0", [8]), (rarely, [10]), (rarely, [8, 10])):
        files = own_files({"mine.py": rule, "helper.py": f"def boost(rho): return {boost}"})
        own = functions_from_files("", [f"{files}/mine.py:mine"])
        scenario = sicsim.Scenario(**keys, placement="distance", sweep={"snir_target_db": targets})
        summary = sicsim.run(scenario, tmp_path, workers=1, allocators=own).summary
    assert summary["power_ratio_db"][1] == pytest.approx(-1.36, abs=0.005)


def regularised(strength):
    return lambda wanted, others, powers, noise: wanted + strength * np.roll(wanted, 1)


def test_an_edited_filter_is_computed_again_at_its_own_points(tmp_path, computed, notes):
    keys = KEYS | {"users": 2, "drops": 20, "allocators": "sorted", "cancellation": "none"}
    scenario = sicsim.Scenario(**keys | {"max_power": 99}, sweep={"filter": ["matched", "own"]})

    def powers(folder, strength):
        computed.clear()
        results = sicsim.run(scenario, folder, workers=1, filters={"own": regularised(strength)})
        return results.summary["mean_power"].tolist()

    first, second = powers(tmp_path, 0.1), powers(tmp_path, 0.2)
    assert computed == {"sorted": 20} and notes[0].startswith("the filter own has changed")
    with pytest.warns(UserWarning, match="the filter own has changed since the run"):
        sicsim.replay(tmp_path, at={"filter": "own"}, filters={"own": regularised(0.1)})
    assert powers(tmp_path, 0.1) == first != second == powers(tmp_path / "fresh", 0.2)


def test_a_filter_is_tried_on_outages_too(tmp_path):
    own = {"own": lambda wanted, *_: wanted}
    keys = KEYS | {"users": 1, "max_power": 1, "fading": "none", "path_loss_exponent": 0}
    scenario = sicsim.Scenario(**keys, drops=2, filter="own", allocators="sorted")
    sicsim.run(scenario, tmp_path, workers=1, filters=own)
    with contextlib.closing(sqlite3.connect(tmp_path / "results.sqlite")) as store, store:
        store.execute("UPDATE drops SET outage = 1, powers = NULL, snir = NULL")
    with pytest.raises(sicsim.InputError, match="another answer"):
        sicsim.run(scenario, tmp_path, workers=1, filters=own)


def test_a_function_that_learns_is_not_taken_for_a_random_one(tmp_path):
    calls = []
    own = {"x": lambda rho, radio: calls.append(0) or ([0, 1], [len(calls)] * 2)}
    scenario = sicsim.Scenario(**KEYS | {"users": 2}, drops=2, allocators="x")
    sicsim.run(scenario, tmp_path, workers=1, allocators=own)
    with pytest.raises(sicsim.InputError, match="x now gives another answer"):
        sicsim.run(scenario, tmp_path, workers=1, allocators=own)


@pytest.fixture
def older(tmp_path):
    return shutil.copytree(STORED_DATA / "format-6-own", tmp_path / "older")


def test_release_6s_drops_of_an_unchanged_file_are_kept(older, run, computed, notes):
    """Its digests did not see into the package, so that allocator is tried on all drops, once."""
    stored = sicsim.load_results(older).summary["mean_power"].tolist()
    assert run(older) == stored and not notes
    is_same_python = computed["raised"] == 5
    assert computed["capped"] == 40 and is_same_python == (sys.version_info[:2] == (3, 11))
    assert run(older) == stored and (computed, notes) == ({"capped": 5, "raised": 5}, [])
    with contextlib.closing(sqlite3.connect(older / "results.sqlite")) as store:
        assert store.execute("SELECT count(*) FROM drops").fetchone() == (120,)


@pytest.mark.parametrize(
    ("old", "new", "changed"),
    [
        ("CAP = 100.0", "CAP = 2.5", ["capped"]),
        ("MARGIN_DB = 1.0", "MARGIN_DB = 2.0", ["raised"]),
        ("receiver):\n", 'receiver):\n    """Told."""\n', []),
    ],
)
def test_an_edit_since_release_6_is_noticed(tmp_path, older, run, notes, old, new, changed):
    stored = sicsim.load_results(older).summary["mean_power"].tolist()
    edited = run(older, old, new)
    assert [note.split()[2] for note in notes] == changed
    assert edited == run(tmp_path / "fresh", old, new)
    assert run(older) == stored and not any("has changed" in note for note in notes)


def test_release_6s_digests_vouch_only_for_its_last_run(older, run, computed):
    with contextlib.closing(sqlite3.connect(older / "results.sqlite")) as store, store:
        moved = "replace(json, 'snir_target_db = 10.0', 'snir_target_db = 8.0')"
        store.execute(f"UPDATE about SET json = {moved} WHERE name = 'scenario'")
        store.execute("INSERT OR REPLACE INTO about VALUES ('swept_keys', '[\"snir_target_db\"]')")
    run(older)
    assert computed == {"capped": 40, "raised": 40}


def test_a_comparison_does_not_take_an_older_digest_for_other_code(tmp_path, older, run, cli):
    run(tmp_path / "new")
    run(tmp_path / "edited", "CAP = 100.0", "CAP = 2.5")
    said = cli("compare", "new", "--against", "older").output
    assert "capped is not compared" in " ".join(said.split()) and "differs" not in said
    said = " ".join(cli("compare", "new", "--against", "edited").output.split())
    assert "code of capped differs" in said and "code of raised" not in said
