"""A folder grows and shrinks, and its tables are always those of a fresh run."""

import contextlib
import os
import random
import shutil
import sqlite3

import numpy as np
import pytest

import sicsim
from sicsim.common.extensions.from_file import functions_from_files
from sicsim.scenario.overrides import parse_overrides
from sicsim.store.database import Store
from sicsim.store.points import StoredPoints
from sicsim.store.records import COLUMNS
from sicsim.study.drops import DropTask
from tests.support import STORED_DATA, assert_alike_on_any_processor

pytestmark = pytest.mark.usefixtures("no_figures")

CASE = "async-scrambled"
TABLES = "summary.csv", "capacity.csv", "comparison.csv", "services.csv"
LISTS = {"cases": [CASE, "sync-scrambled"], "allocators": ["ap", "sorted", "jopco-exact", "mine"]}
LOOP = {"power_control": "closed-loop", "duration_s": 0.04, "speed_kmh": 30, "codes": "long"}
NETWORK = {"sites": 7, "symbols": 0, "min_distance_m": 50, "spreading_factor": 8}

# Each kind has its fixed keys, the lists from which any part is taken, and keys with a choice.
KINDS = {
    "cell": (
        {"symbols": 32, "node_limit": 20, "max_power": 30},
        {"users": [1, 5, 12]},
        {"drops": [2, 5], "services": [[{"name": k}, {"name": "x", "max_power": 9}] for k in "ab"]},
    ),
    "stopping": (
        {"symbols": 32, "drops": 12},
        {"users": [3, 6], "sweep.stop_bit_errors": [1, 3]},
        {"min_drops": [2, 3]},
    ),
    "network": (NETWORK, {"users": [1, 2, 3]}, {"drops": [2, 3], "outage_target": [0.05, 0.3]}),
    "loop": (LOOP | NETWORK, {"users": [1, 3]}, {"drops": [1, 2], "noise_rise_target_db": [3, 9]}),
    "search": (
        {"outages": "per-user", "symbols": 0, "spreading_factor": 4, "drops": 4, "max_power": 3},
        {"users": [2, 3, 5]},
        {"stop_capacity_width": [None, 3, 9]},
    ),
    "traffic": (
        {"calls": 8, "warmup_holding_times": 1},
        {"offered_loads": [1, 3, 6], "sweep.blocking_target": [0.02, 0.2]},
        {"replications": [1, 2]},
    ),
}


def mine(rho, radio):
    order = np.argsort(np.diag(rho))
    return order, np.minimum(radio.problem(rho).values(order), radio.max_power)


RULE = """
import numpy as np
def mine(rho, radio):
    import lab.limits
    order = np.argsort({sign} * np.diag(rho))
    powers = radio.problem(rho).values(order) * lab.limits.boost(rho)
    return order, np.minimum(powers, radio.max_power)
"""


def run(keys, folder, mine=mine, **arguments):
    command = sicsim.run_traffic if "calls" in keys else sicsim.run
    own = {"mine": mine} if "mine" in keys.get("allocators", ()) else {}
    scenario = sicsim.load_scenario(sicsim.Scenario(), **keys)
    return command(scenario, folder, **{"workers": 1} | arguments, allocators=own)


def edited_allocator(own_files, sign, boost):
    """Its helper shows in only some drops."""
    helper = f"def boost(rho): return {boost} if rho[0, 0] * 1e6 % 1 < 0.3 else 1"
    folder = own_files({"rule.py": RULE.format(sign=sign), "lab/limits.py": helper})
    return functions_from_files("", [f"{folder}/rule.py:mine"])["mine"]


def assert_same_results(grown, fresh):
    assert tables_in(grown.folder) == tables_in(fresh.folder)
    np.testing.assert_equal(grown.records(per_user=True), fresh.records(per_user=True))


def tables_in(folder):
    return {name: (folder / name).read_bytes() for name in TABLES if (folder / name).exists()}


@pytest.fixture
def nothing_is_stored_twice(monkeypatch):
    original = Store.add

    def add(store, table, rows):
        name = table.split()[0]
        count = f"SELECT count(*) FROM {name}"
        before = store.select(count)[0][0]
        original(store, table, rows)
        if name in ("drops", "replications"):
            assert store.select(count)[0][0] == before + len(rows)

    monkeypatch.setattr(Store, "add", add)


@pytest.mark.parametrize("kind", KINDS)
def test_any_way_to_a_scenario_gives_the_tables_of_a_fresh_run(
    tmp_path, kind, own_files, nothing_is_stored_twice
):
    fixed, lists, choices = KINDS[kind]
    rng = random.Random(kind)
    for step in range(5):
        keys = fixed | {name: rng.choice(values) for name, values in choices.items()}
        for name, values in (LISTS | lists).items():
            keys[name] = rng.sample(values, rng.randint(1, len(values)))
        keys |= [
            {},
            {"sweep.snir_target_db": [7, 10]},
            {"snir_target_db": 7},
            {"sweep.snir_target_db": [10, 8]},
            {},
        ][step]
        keys["allocators"] += ["mine"] * ("mine" not in keys["allocators"] and step != 2)
        mine = edited_allocator(own_files, *[(1, 1), (1, 2), (1, 1), (-1, 2), (1, 2)][step])
        grown, fresh = (run(keys, tmp_path / name, mine) for name in ("grown", str(step)))
        assert_same_results(grown, fresh)
        records = grown.records()
        assert set(records["allocator"]) == set(keys["allocators"])
        assert set(records["case"]) == set(keys["cases"])
    if kind != "traffic":
        replayed = [sicsim.replay(k.folder, allocators={"mine": mine}).snir for k in (grown, fresh)]
        np.testing.assert_equal(*replayed)


def test_numbers_of_any_size_and_any_edits_give_the_results_of_a_fresh_run(
    tmp_path, own_files, nothing_is_stored_twice
):
    rng = random.Random(25)
    sizes = [1e-25, 3e-25, 4e-21, 4e-17, 2.0**-54, 1e-9, 0.5, 1e16, 1e25]
    for step in range(12):
        keys = SMALL | {"allocators": ["ap", "mine"], "drops": rng.randint(1, 5)}
        keys["sweep.noise_density"] = rng.sample(sizes, rng.randint(1, 4))
        keys["sweep.max_power"] = rng.sample([1e-25, 1e-18, 1e25], 2)
        mine = edited_allocator(own_files, rng.choice([1, -1]), rng.choice([1, 2]))
        grown, fresh = (run(keys, tmp_path / name, mine) for name in ("grown", str(step)))
        assert_same_results(grown, fresh)
        assert list(grown.scenario.sweep["noise_density"]) == keys["sweep.noise_density"]


SMALL = {"users": [2], "drops": 3, "cases": [CASE], "symbols": 0, "allocators": ["ap"]}


@pytest.mark.parametrize(
    ("before", "after", "message"),
    [
        ({}, {"antennas": 2}, "antennas was 1 and is now 2"),
        ({"noise_density": 4e-21}, {"noise_density": 4e-17}, "was 4e-21 and is now 4e-17"),
        ({}, {"sweep.antennas": [2, 4]}, r"antennas was 1 and is now \[2, 4\].*its old value"),
        (LOOP, LOOP | {"ber_target": 0.1}, "ber_target was 0.001"),
        ({"services": [{"name": "a"}]}, {"services": [{"name": "a", "max_power": 1}]}, "services"),
        ({}, {"calls": 5}, "made by sicsim run"),
        ({"outages": "per-user"}, {"site_file": STORED_DATA / "tables/carriers.csv"}, "site_file"),
    ],
)
def test_a_change_that_would_mix_drops_is_refused(tmp_path, before, after, message):
    tables = tables_in(run(SMALL | before, tmp_path).folder)
    with pytest.raises(sicsim.InputError, match=message):
        run(SMALL | after, tmp_path)
    assert tables_in(sicsim.load_results(tmp_path).folder) == tables


def test_names_targets_and_numbers_that_print_alike_need_no_new_drop(tmp_path, monkeypatch):
    curves = [{"name": "old", "allocator": "ap"}]
    run(SMALL | {"curves": curves, "margin_db": 0.1 + 0.2, "sweep.max_power": [0.1 * 33]}, tmp_path)
    monkeypatch.setattr(DropTask, "__call__", lambda task: pytest.fail("a drop was computed"))
    keys = {"curves": [{"name": "new", "allocator": "ap"}], "title": "New", "ber_target": 0.1}
    results = run(SMALL | keys | {"margin_db": 0.3, "sweep.max_power": [3.3]}, tmp_path)
    assert results.scenario.curves[0].name == "new"


def test_an_offered_load_that_prints_alike_is_the_stored_one(tmp_path):
    keys = {"calls": 4, "replications": 1, "cases": CASE, "allocators": ["ap"]}
    run(keys | {"offered_loads": [0.1 + 0.2]}, tmp_path)
    again = run(keys | {"offered_loads": [0.3]}, tmp_path)
    assert again.scenario.offered_loads == (0.1 + 0.2,)


def test_two_numbers_do_not_both_become_one_that_is_stored(tmp_path):
    run(SMALL | {"sweep.snir_target_db": [0.3]}, tmp_path)
    both = run(SMALL | {"sweep.snir_target_db": [0.3, 0.1 + 0.2]}, tmp_path)
    assert both.scenario.sweep["snir_target_db"] == (0.3, 0.1 + 0.2)


def test_what_steps_leave_beside_0_is_the_stored_0(tmp_path):
    run(SMALL | {"snir_target_db": 0}, tmp_path)
    swept = run(SMALL | {"sweep.snir_target_db": [0.1 + 0.2 - 0.3, 0.1]}, tmp_path)
    assert swept.scenario.sweep["snir_target_db"] == (0, 0.1)


def test_only_chooses_among_tiny_numbers(tmp_path):
    run(SMALL | {"sweep.noise_density": [4e-21, 4e-19, 1.0]}, tmp_path)
    text = sicsim.table(tmp_path, columns="mean_power", only={"noise_density": "4e-19"})
    assert text != sicsim.table(tmp_path, columns="mean_power", only={"noise_density": "4e-21"})
    for absent in ("4e-17", "0"):
        with pytest.raises(sicsim.InputError, match="no row has noise_density"):
            sicsim.table(tmp_path, columns="mean_power", only={"noise_density": absent})


def test_the_records_are_those_of_the_last_run(tmp_path):
    run(SMALL | {"drops": 10}, tmp_path)
    assert run(SMALL, tmp_path).records()["drop"].tolist() == [0, 1, 2]


def test_an_allocator_of_a_built_in_name_has_drops_of_its_own(tmp_path):
    keys = SMALL | {"allocators": ["equal"]}
    built_in = tables_in(run(keys, tmp_path).folder)
    sicsim.run(sicsim.Scenario(**keys), tmp_path, workers=1, allocators={"equal": mine})
    assert tables_in(tmp_path) != built_in == tables_in(run(keys, tmp_path).folder)


SEARCHED = SMALL | {"allocators": ["jopco-exact"], "drops": 2, "snir_target_db": 8}
SEARCHED |= {"path_loss_exponent": 0, "fading": "none", "multipath": "flat", "max_power": 1.5}
SEARCHED |= {"symbols": 100, "coding": "convolutional-1/2", "block_bits": 20}


@pytest.fixture
def low_search_limit(monkeypatch):
    """So that a search cuts proofs short from 9 users."""
    monkeypatch.setattr("sicsim.scenario.stages.USUAL_NODE_LIMIT", 100)
    monkeypatch.setattr("sicsim.api.jobs.warm_up_tasks", lambda *_, **__: ())


@pytest.mark.parametrize("step", [1, -1])
def test_a_search_and_listed_counts_share_only_what_no_limit_cut_short(
    tmp_path, step, low_search_limit, monkeypatch
):
    computed, original = [], DropTask.__call__
    monkeypatch.setattr(
        DropTask, "__call__", lambda task: computed.extend(task.users[CASE]) or original(task)
    )
    listed, searched = SEARCHED | {"users": [8, 9]}, SEARCHED | {"stop_capacity_width": 20}
    first, second = [listed, searched][::step]
    before = run(first, tmp_path / "grown").records()
    computed.clear()
    grown = run(second, tmp_path / "grown")
    assert 9 in computed and 8 not in computed
    assert_same_results(grown, run(second, tmp_path / "fresh"))
    assert before["unproven"].any() != grown.records()["unproven"].any()


def test_drops_that_a_search_takes_over_are_tried_first(tmp_path, low_search_limit, monkeypatch):
    own = {"x": lambda rho, radio: (range(len(rho)), [float(os.environ["POWER"])] * len(rho))}
    monkeypatch.setenv("POWER", "1")
    sicsim.run(sicsim.Scenario(**SEARCHED), tmp_path, workers=1, allocators=own)
    monkeypatch.setenv("POWER", "0.5")
    search = sicsim.Scenario(**SEARCHED, stop_capacity_width=20)
    with pytest.raises(sicsim.InputError, match="another answer"):
        sicsim.run(search, tmp_path, workers=1, allocators=own)


def test_a_replay_of_a_search_takes_no_count_from_other_runs(tmp_path, low_search_limit):
    run(SEARCHED | {"users": [30], "allocators": ["ap"], "node_limit": 9}, tmp_path)
    searched = run(SEARCHED | {"stop_capacity_width": 20, "node_limit": 9}, tmp_path)
    assert sicsim.replay(tmp_path).scenario.users == (searched.summary["users"].max(),)


@pytest.mark.parametrize("last", [{"stop_capacity_width": 20}, {"users": [2]}])
def test_what_a_search_cut_short_in_format_6_is_not_reused(tmp_path, last, low_search_limit):
    folder = run(SEARCHED | {"stop_capacity_width": 20}, tmp_path / "old").folder
    run(SEARCHED | last, folder)
    as_format_6(folder)
    assert_same_results(*(run(SEARCHED | {"users": [12]}, k) for k in (folder, tmp_path / "new")))


def test_what_a_time_limit_cut_short_in_format_6_is_reused(tmp_path, monkeypatch):
    keys = SEARCHED | {"users": [14], "time_limit_s": 1e-6, "max_power": 1000}
    assert run(keys, tmp_path).records()["unproven"].all()
    as_format_6(tmp_path)
    monkeypatch.setattr(DropTask, "__call__", lambda task: pytest.fail("a drop was computed"))
    run(keys, tmp_path)


def as_format_6(folder):
    """For a folder of jopco-exact alone, whose first run made all drops that matter."""
    with contextlib.closing(sqlite3.connect(folder / "results.sqlite")) as store, store:
        store.execute("DELETE FROM drops WHERE position > 0")
        store.execute("UPDATE points SET allocators = '[\"jopco-exact\"]'")
        for name in (name for name, column in COLUMNS.items() if column.since > 6):
            store.execute(f"ALTER TABLE drops DROP COLUMN {name}")
        store.execute("PRAGMA user_version = 6")


@pytest.mark.exhaustive
def test_18_users_after_a_search_have_the_error_rate_of_a_fresh_run(tmp_path, monkeypatch):
    keys, original = SEARCHED | {"users": [18], "max_power": 1000}, DropTask.__call__
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(
            DropTask, "__call__", lambda k: original(k) if max(k.point.keys.users) <= 18 else 1 / 0
        )
        run(keys | {"stop_capacity_width": 20}, tmp_path)
    assert sicsim.load_results(tmp_path, unfinished=True).records()["unproven"].any()
    assert run(keys, tmp_path).summary["ber"] == pytest.approx([4.58e-3], abs=5e-6)


def user_by_user(generator, users):
    return generator.normal(size=(users, 2, 2)) @ [1, 1j]


def part_by_part(generator, users):
    return generator.normal(size=(users, 2)) + 1j * generator.normal(size=(users, 2))


def test_own_input_grows_only_if_its_first_users_stay_the_same(tmp_path):
    keys = SMALL | {"snir_target_db": -9, "cases": list(sicsim.Scenario().cases)}
    np.save(tmp_path / "rho.npy", np.random.default_rng(0).random((3, 5, 5)) / 9 + np.eye(5))
    array = np.random.default_rng(0).normal(size=(3, 5, 2, 2)) @ [1, 1j]
    for name, more, arguments in (
        ("function", {}, {"channels": user_by_user}),
        ("array", {}, {"channels": array, "axes": "drop,user,antenna"}),
        ("rho", {"matrices": tmp_path / "rho.npy"}, {}),
    ):
        for users in ([3], [3, 5], [4]):
            grown = run(keys | more | {"users": users}, tmp_path / name, **arguments)
        fresh = run(keys | more | {"users": [4]}, tmp_path / f"fresh-{name}", **arguments)
        assert tables_in(grown.folder) == tables_in(fresh.folder)
    run(keys | {"users": [3]}, tmp_path / "parts", channels=part_by_part)
    for users in (2, 5):
        with pytest.raises(sicsim.InputError, match=f"when users goes from 3 to {users}"):
            run(keys | {"users": [users]}, tmp_path / "parts", channels=part_by_part)


@pytest.mark.parametrize("name", ["1-run", "3-traffic", "5-run", "5-search", "5-traffic", "6-run"])
def test_an_older_folder_migrates_whole_or_not_at_all_and_then_grows(
    tmp_path, monkeypatch, name, nothing_is_stored_twice
):
    folder = shutil.copytree(STORED_DATA / f"format-{name}", tmp_path / "old")
    old = sicsim.load_results(folder).scenario
    command = sicsim.run_traffic if "traffic" in name else sicsim.run
    more = {"offered_loads": [1, *old.offered_loads]} if "traffic" in name else {"users": [4, 1]}
    curves = [{"name": "New", "allocator": "sorted"}, *(k.model_dump() for k in old.curves)]
    more |= {"allocators": list(dict.fromkeys(["sorted", *old.allocators[::-1]]))}
    grown = sicsim.Scenario(
        **old.model_dump(exclude_unset=True) | more | {"curves": curves if old.curves else ()}
    )

    def dump():
        with contextlib.closing(sqlite3.connect(folder / "results.sqlite")) as store:
            return [*store.iterdump(), store.execute("PRAGMA user_version").fetchone()]

    before = dump()
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(StoredPoints, "save", lambda *_: 1 / 0)
        command(grown, folder, workers=1)
    assert dump() == before
    for each in (folder, tmp_path / "fresh"):
        command(grown, each, workers=1)
    if old.power_control == "closed-loop":
        assert_alike_on_any_processor(folder, tmp_path / "fresh")
    else:
        assert tables_in(folder) == tables_in(tmp_path / "fresh")


def test_the_command_says_what_it_reuses_and_takes_lists_and_a_file_of_code(cli, tmp_path):
    (tmp_path / "rules.py").write_text(
        "import numpy as np\ndef loud(rho, radio):\n    return np.arange(len(rho)), "
        "radio.max_power\n"
    )
    words = "run", "quick", "--drops=2", "--workers=1", "--set=symbols=0", f"--set=cases={CASE}"
    cli(*words, "--set=users=2,4", "--set=allocators=ap,sorted")
    said = cli(*words, "--set=users=2,4,6", "--set=allocators=sorted").stderr
    assert "4 of 6 drops are already stored, and are reused" in said
    done = cli(*words, "--set=users=2", "--set=allocators=ap", "--allocator=rules.py:loud")
    assert "2 of 2 drops are already stored for some" in done.stderr and "loud" in done.stdout
    (tmp_path / "broken.py").write_text("def (")
    for place, message in (
        ("rules.py", "write it as FILE.py:FUNCTION"),
        ("rules.py:lout", "did you mean loud"),
        ("broken.py:f", "broken.py raised SyntaxError"),
        ("absent.py:f", "absent.py"),
    ):
        failed = cli(*words, f"--allocator={place}")
        assert (failed.exit_code, message in failed.stderr) == (2, True)


def test_what_is_typed_for_a_key():
    typed = ["sweep.max_power=0.5, inf", "cases=a,b", "users=[2,4]", 'allocators=["a,b"]']
    assert list(parse_overrides(typed).values()) == [[0.5, np.inf], ["a", "b"], [2, 4], ["a,b"]]
    with pytest.raises(sicsim.InputError, match="max_power"):
        sicsim.load_scenario("quick", **parse_overrides(["max_power=0,5"]))
    for text, message in (
        ("users=2:2:8", "type users=2,4,6,8 for MATLAB's reading$"),
        ("users=2:8:2", "users=2 for MATLAB's reading, or users=2,4,6 for Python's"),
        ("sweep.margin_db=0:0.1:0.3", "=0,0.1,0.2,0.3 for"),
        ("users=10:10:30", "users=10,20,30"),
        ("users=2,,4", "no value between"),
        ("users=[2,4", "not TOML"),
    ):
        with pytest.raises(sicsim.InputError, match=message):
            parse_overrides([text])
