"""Running a folder, unsetting keys, and curves that stand by themselves."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import sicsim
from sicbase.errors import InputError

pytestmark = pytest.mark.usefixtures("no_figures")

SMALL = ["--workers", 1, "--drops", 3, "--set", "symbols=0", "--set", "cases=sync-scrambled"]
SMALL += ["--set", "allocators=ap,sorted"]
CURVES = """
[[curves]]
name = "Rake"
allocator = "ap"
cancellation = "none"

[[curves]]
name = "SIC"
allocator = "sorted"
"""


def test_a_folder_grows_by_what_is_typed(cli, tmp_path):
    cli("run", "quick", *SMALL, "--set", "users=2", "--out", "grown")
    grown = cli("run", "grown", "--set", "users=2,4", "--workers", 1)
    cli("run", "quick", *SMALL, "--set", "users=2,4", "--out", "whole")
    assert "3 of 6 drops are already stored" in grown.stderr and "note" not in grown.stderr
    summaries = {(tmp_path / name / "summary.csv").read_text() for name in ("grown", "whole")}
    assert len(summaries) == 1 and not (tmp_path / "results").exists()
    assert sicsim.run(sicsim.load_results("grown"), "grown", workers=1).scenario.users == (2, 4)


def test_what_is_no_runs_folder_is_refused(cli, tmp_path):
    (tmp_path / "empty").mkdir()
    assert "empty: it is no run's folder" in cli("run", "empty").stderr


def test_a_shipped_name_is_never_a_folder(cli):
    cli("run", "quick", *SMALL, "--set", "users=3", "--out", "quick")
    assert sicsim.load_scenario("./quick").users == (3,)
    assert sicsim.load_scenario("quick").users == (2, 6, 10, 14)
    with pytest.warns(UserWarning, match="quick means the shipped scenario"):
        assert sicsim.load_scenario(Path("./quick")).users == (2, 6, 10, 14)
    for out, is_told in (("quick", False), ("other", True)):
        ran = cli("run", "quick", *SMALL, "--set", "users=3", "--out", out)
        assert ("write ./quick" in ran.stderr) == is_told


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("argument", ["channels", "gains_db"])
def test_a_moved_folder_keeps_its_own_array(small, tmp_path, argument):
    def powers(scenario, name, **given):
        results = sicsim.run(scenario, tmp_path / name, workers=1, **given)
        return results.summary["mean_power"].tolist()

    scenario = small(users=2, drops=2, symbols=0, allocators="ap", max_power=1e9)
    shape, axes = ((2, 2, 1, 2), "drop,user,antenna,tap")
    if argument == "gains_db":
        shape, axes = (9, 2), None
    first, second = -np.random.default_rng(0).uniform(1, 9, (2, *shape))
    expected = powers(scenario, "run", axes=axes, **{argument: first})
    shutil.move(tmp_path / "run", tmp_path / "moved")
    assert powers(scenario, "run", axes=axes, **{argument: second}) != expected
    assert powers(tmp_path / "moved", "new") == powers(tmp_path / "moved", "moved") == expected


def test_the_folder_of_an_interrupted_loop_in_a_network_is_the_same_run(cli, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("sicsim.api.jobs.Job._compute", interrupt)
    assert cli("run", "umts", "--out", "loop").exit_code == 130
    before = Path("loop/resolved-scenario.toml").read_text()
    again = cli("run", "loop")
    assert again.exit_code == 130 and "note" not in again.stderr
    assert Path("loop/resolved-scenario.toml").read_text() == before


def test_a_folder_names_the_allocator_that_it_needs(cli, own_files):
    code = "def flat(rho, radio):\n    return list(range(len(rho))), [0.1] * len(rho)\n"
    given = ["--allocator", f"{own_files({'mine.py': code}) / 'mine.py'}:flat"]
    assert cli("run", "quick", *SMALL, "--set", "users=2", "--out", "own", *given).exit_code == 0
    refused = cli("run", "own", "--drops", 4)
    assert refused.exit_code == 2 and "--allocator FILE.py:flat" in refused.stderr
    assert cli("run", "own", "--drops", 4, "--workers", 1, *given).exit_code == 0


def test_a_folder_names_the_filter_that_it_needs(small, tmp_path):
    scenario = small(users=2, drops=1, symbols=0, allocators="sorted", filter="mine")
    sicsim.run(scenario, tmp_path, workers=1, filters={"mine": lambda wanted, *_: wanted})
    with pytest.raises(InputError, match="its filter mine is your own, so give it again"):
        sicsim.run(tmp_path, tmp_path)


def test_a_run_that_lists_less_says_what_it_leaves_out(small, tmp_path):
    keys = {"symbols": 0, "allocators": ["ap", "sorted"], "sweep": {"antennas": [1, 2]}}
    sicsim.run(small(drops=3, **keys), tmp_path, workers=1)
    less = sicsim.load_scenario(tmp_path, users=5, drops=2, allocators="ap", antennas=2)
    left_out = "leave out allocators sorted; users 2; antennas 1; drops beyond 2\\."
    with pytest.warns(UserWarning, match=left_out):
        sicsim.run(less, tmp_path, workers=1)
    with pytest.warns(UserWarning, match="leave out antennas 2\\."):
        sicsim.run(sicsim.load_scenario(less, antennas=1), tmp_path, workers=1)


def test_unset_takes_a_key_back_to_its_default(cli):
    cli(
        "run",
        "quick",
        *SMALL,
        "--set",
        "users=2",
        "--set",
        "stop_power_width_db=0.5",
        "--out",
        "mine",
    )
    assert cli("run", "mine", "--unset", "stop_power_width_db,title", "--workers", 1).exit_code == 0
    scenario, defaults = sicsim.load_scenario("mine"), sicsim.Scenario()
    assert (scenario.stop_power_width_db, scenario.title, scenario.drops) == (
        None,
        defaults.title,
        3,
    )
    swept = sicsim.Scenario(sweep={"antennas": [2, 4], "seed": [1, 2]}, plot_axis="antennas")
    assert sicsim.load_scenario(swept, antennas=None) == sicsim.Scenario(sweep={"seed": [1, 2]})


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--unset", "drop"], "drops"),
        (["--unset", "drops=3"], "just the name"),
        (["--unset", "drops", "--drops", 3], "also given a value"),
        (["--unset", "sweep.antennas"], "sweep has no antennas"),
    ],
)
def test_a_slip_in_unset_is_refused(cli, words, cause):
    refused = cli("run", "quick", *words)
    assert refused.exit_code == 2 and cause in refused.stderr


def test_curves_need_not_be_repeated(tmp_path):
    repeated = 'allocators = ["ap", "sorted"]\n[sweep]\ncancellation = ["none", "decided"]\n'
    for name, head in (("bare", ""), ("full", repeated), ("wrong", 'allocators = ["ap"]\n')):
        (tmp_path / name).write_text(head + CURVES)
    assert sicsim.load_scenario(tmp_path / "bare") == sicsim.load_scenario(tmp_path / "full")
    with pytest.raises(InputError, match="make them agree, or leave allocators out"):
        sicsim.load_scenario(tmp_path / "wrong")
    for name, key in (("wrong", "allocators"), ("full", "sweep"), ("full", "cancellation")):
        mended = sicsim.load_scenario(tmp_path / name, **{key: None})
        assert mended == sicsim.load_scenario(tmp_path / "bare")
    with pytest.warns(UserWarning, match="removes the curves"):
        assert not sicsim.load_scenario(tmp_path / "bare", sweep={"seed": [1, 2]}).curves


def test_a_comparison_fits_one_screen_with_its_notes(cli, monkeypatch):
    monkeypatch.setattr("sicsim.api.comparing._draw", lambda *_: None)
    many = ["--set", "users=4", "--set", f"sweep.seed={list(range(22))}"]
    cli("run", "quick", *SMALL, *many, "--out", "many")
    assert 20 < len(cli("compare", "many").output.splitlines()) <= 24
    assert len(cli("compare", "many", "--only", "quantity=mean_power").output.splitlines()) > 24
