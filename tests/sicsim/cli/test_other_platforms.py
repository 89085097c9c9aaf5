"""What Windows does differently, acted out here, and the Numba that an Intel Mac gets."""

import io
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import sicsim
from sicsim.cli import main
from sicsim.common.output import write_text
from sicsim.report.page.html import Image
from tests.support import ROOT, read_table

RUN = ["run", "quick", "--out=out", "--workers=1", "--drops=3", "--set=symbols=0"]
RUN += ["--set=cases=sync-scrambled", "--set=allocators=ap,sorted"]


@pytest.fixture
def open_elsewhere(monkeypatch):
    """The files of these names can be neither replaced nor removed. Figures show just the users."""
    names = set()

    def refusing(act):
        def refused(*paths, **options):
            if paths[-1].name in names and paths[-1].exists():
                error = PermissionError(13, "Access is denied")
                error.winerror = 5
                raise error
            return act(*paths, **options)

        return refused

    def draw(folder, tables, workers):
        users = repr(tables.summary.values_of("users")).encode()
        return [Image("ber", "", 3, users, users)]

    for act in ("replace", "unlink"):
        monkeypatch.setattr(Path, act, refusing(getattr(Path, act)))
    monkeypatch.setattr("sicsim.report.page.publish._draw", draw)
    return names


def users_in(name):
    return {row["users"] for row in read_table(Path("out", name))}


@pytest.mark.parametrize("name", ["summary.csv", "comparison.csv", "ber.pdf"])
def test_an_open_file_is_named_and_all_others_are_new(cli, open_elsewhere, name):
    cli(*RUN, "--set=users=2")
    open_elsewhere.add(name)
    stopped = cli(*RUN, "--set=users=2,3")
    assert stopped.exit_code == 1 and f"close {Path('out', name)}, and try" in stopped.stderr
    for table in ("summary.csv", "comparison.csv", "timings.csv"):
        assert users_in(table) == ({2} if table == name else {2, 3})
    assert "3" in Path("out/ber.png").read_text()
    assert set(sicsim.load_results("out").summary["users"]) == {2, 3}
    report = Path("out/report.html").read_bytes()
    open_elsewhere.clear()
    assert cli("run", "out", "--workers=1").exit_code == 0
    assert users_in("summary.csv") == users_in("comparison.csv") == {2, 3}
    assert "3" in Path("out/ber.pdf").read_text() and Path("out/report.html").read_bytes() == report


@pytest.mark.parametrize("name", ["comparison.csv", "comparison.pdf"])
def test_an_open_comparison_that_the_run_has_lost_goes_once_it_is_closed(cli, open_elsewhere, name):
    cli(*RUN, "--set=users=2")
    Path("out/comparison.pdf").write_text("of two allocators")
    open_elsewhere.add(name)
    assert cli("run", "out", "--set=allocators=ap", "--workers=1").exit_code == 1
    open_elsewhere.clear()
    assert cli("run", "out", "--workers=1").exit_code == 0 and not list(
        Path("out").glob("comparison.*")
    )


def test_figures_are_new_although_all_that_changed_is_open(cli, open_elsewhere):
    cli(*RUN, "--set=users=2", "--set=allocators=ap")
    open_elsewhere.update(["summary.csv", "resolved-scenario.toml"])
    assert cli("run", "out", "--set=users=2,3", "--workers=1").exit_code == 1
    assert Path("out/ber.png").read_text() == "[2, 3]"


def test_the_report_of_an_edited_allocator_is_new_beside_an_open_summary(cli, open_elsewhere):
    def run(power):
        mine = {"flat": lambda rho, radio: (list(range(len(rho))), [power] * len(rho))}
        sicsim.run("out", "out", workers=1, allocators=mine)

    cli(*RUN, "--set=users=2", "--set=allocators=ap", "--no-figures")
    run(0.125)
    Path("out/ber.png").write_text("old")
    open_elsewhere.update(["summary.csv", "comparison.csv"])
    with pytest.raises(PermissionError), pytest.warns(UserWarning, match="has changed"):
        run(0.25)
    assert Path("out/ber.png").read_text() == "[2]"


def test_traffic_is_read_from_its_store_while_its_summary_is_open(cli, open_elsewhere):
    keys = {"calls": 10, "replications": 2, "cases": "sync-scrambled", "allocators": "ap"}
    sicsim.run_traffic(sicsim.Scenario(offered_loads=1, **keys), "out", workers=1, figures=False)
    open_elsewhere.add("summary.csv")
    stopped = cli("traffic", "out", "--set=offered_loads=1,2", "--workers=1", "--no-figures")
    assert stopped.exit_code == 1
    assert sicsim.load_results("out").summary["offered_load"].tolist() == [1, 2]


def test_an_open_file_that_would_stay_the_same_does_no_harm(cli, open_elsewhere):
    cli(*RUN, "--set=users=2")
    open_elsewhere.update(["summary.csv", "ber.pdf"])
    assert cli("run", "out", "--workers=1").exit_code == cli("plot", "out").exit_code == 0
    with pytest.raises(PermissionError, match=r"open in another program.*ber\.pdf"):
        write_text(Path("out/ber.pdf"), "another")


def test_redirected_output_is_utf8_whatever_the_code_page(monkeypatch):
    file = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", file)
    for name in ("collect_seldom", "load_libraries_with_one_thread", "skip_last_collection"):
        monkeypatch.setattr(f"sicsim.cli.{name}", lambda: None)
    monkeypatch.setattr("sicsim.cli.app.run_app", lambda: sicsim.cli.console.say("η ‡"))
    main()
    assert file.buffer.getvalue().decode("utf-8").strip() == "η ‡"


@pytest.mark.parametrize(
    ("platform", "machine", "is_held"),
    [("darwin", "x86_64", True), ("darwin", "arm64", False), ("linux", "x86_64", False)],
)
def test_only_an_intel_mac_is_held_to_an_older_numba(platform, machine, is_held):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    there = {"sys_platform": platform, "platform_machine": machine}
    needs = [k for k in map(Requirement, project["dependencies"]) if k.name == "numba"]
    allowed = [k.specifier for k in needs if not k.marker or k.marker.evaluate(there)]
    assert all("0.62.1" in each for each in allowed)
    assert all("0.63.0" in each for each in allowed) != is_held
