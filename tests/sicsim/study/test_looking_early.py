"""An unfinished run is shown only on request, from its finished drops, and says what it is."""

import itertools
import re
from types import SimpleNamespace

import pytest

import sicsim
from sicsim.cli.bar import Bar
from sicsim.cli.log import Log
from sicsim.scenario.files import to_toml
from sicsim.store.database import Store

CASE = "async-scrambled"
KEYS = {"cases": CASE, "users": [2, 4], "allocators": ["ap", "sorted"], "symbols": 32, "drops": 9}
SEARCH = {"outages": "per-user", "symbols": 0, "spreading_factor": 4, "stop_capacity_width": 3}


def interrupted(monkeypatch, command, scenario, folder, writes, meanwhile=lambda: None):
    """Stop the run after so many writes of one task each, and first do something beside it."""
    original, counter = Store.add, itertools.count(1)

    def add(store, table, rows):
        original(store, table, rows)
        if table.startswith(("drops", "replications")) and rows and next(counter) == writes:
            meanwhile()
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("sicsim.study.workers.batches._LARGEST_BATCH", 1)
        patch.setattr(Store, "add", add)
        command(scenario, folder, workers=1)


def test_the_finished_drops_give_a_shorter_runs_numbers(monkeypatch, tmp_path, cli):
    seen = []
    short = sicsim.run(sicsim.Scenario(**KEYS | {"drops": 4}), "short", workers=1)

    def look():
        seen.append(sicsim.load_results("out", unfinished=True))

    interrupted(monkeypatch, sicsim.run, sicsim.Scenario(**KEYS), "out", 4, look)
    summary = dict(seen[0].summary)
    assert set(summary.pop("unfinished")) == {"unfinished, with 4 drops per point"}
    for name, column in short.summary.items():
        assert summary[name].tolist() == pytest.approx(column.tolist(), nan_ok=True)
    assert "This run is unfinished" in repr(seen[0])
    before = (tmp_path / "out/results.sqlite").read_bytes()
    for words in ("plot", "plot --figure=ber", "compare", "table --column=ber"):
        command, *flags = words.split()
        refused = cli(command, "out", *flags)
        assert refused.exit_code == 2 and "--unfinished" in refused.stderr
        done = cli(command, "out", *flags, "--unfinished")
        assert done.exit_code == 0 and (command == "plot" or "with 4 drops" in done.stdout)
    for name in ("ber", "comparison", "power_distribution"):
        assert "Unfinished, with 4" in sicsim.figure("out", name, unfinished=True).get_suptitle()
    for name in ("report.html", "comparison.csv"):
        assert "unfinished, with 4 drops" in (tmp_path / "out" / name).read_text()
    assert (tmp_path / "out/results.sqlite").read_bytes() == before
    assert not (tmp_path / "out/summary.csv").exists()
    against = sicsim.compare("short", against="out", unfinished=True)
    assert "against a run that is unfinished" in against["unfinished"][0]
    sicsim.run(sicsim.Scenario(**KEYS), "out", workers=1)
    assert "unfinished" not in (tmp_path / "out/report.html").read_text()


def test_a_run_that_is_growing_is_unfinished_too(monkeypatch, tmp_path, no_figures):
    sicsim.run(sicsim.Scenario(**KEYS), tmp_path, workers=1)
    interrupted(
        monkeypatch, sicsim.run, sicsim.Scenario(**KEYS | {"users": [2, 4, 5]}), tmp_path, 2
    )
    with pytest.raises(sicsim.InputError, match="unfinished=True"):
        sicsim.load_results(tmp_path)
    summary = sicsim.load_results(tmp_path, unfinished=True).summary
    assert summary["drops"].tolist() == [9, 9, 9, 9, 2, 2] and "2 to 9" in summary["unfinished"][0]


def test_a_run_that_has_shrunk_leaves_no_figure_of_what_it_had(tmp_path):
    keys = KEYS | {"users": 2, "drops": 2, "symbols": 0}
    for allocators in (["ap", "equal"], ["ap"]):
        sicsim.run(sicsim.Scenario(**keys | {"allocators": allocators}), tmp_path, workers=1)
        for name in ("below_target.png", "comparison.csv"):
            assert (tmp_path / name).exists() == ("equal" in allocators)


def test_traffic(monkeypatch, tmp_path, no_figures):
    scenario = sicsim.Scenario(cases=CASE, offered_loads=[2, 5], calls=9, replications=3)
    interrupted(monkeypatch, sicsim.run_traffic, scenario, tmp_path, 5)
    summary = sicsim.load_results(tmp_path, unfinished=True).summary
    assert summary["replications"].tolist() == [3, 3, 2, 2]
    assert set(sicsim.compare(tmp_path, unfinished=True)["paired_drops"]) == {0, 2, 3}


def test_a_search_shows_what_it_knows_so_far(monkeypatch, tmp_path, cli, no_figures):
    scenario = sicsim.Scenario(**KEYS | SEARCH)
    interrupted(monkeypatch, sicsim.run, scenario, "out", 9)
    assert "users_admitted" in repr(sicsim.load_results("out", unfinished=True))
    assert "Unfinished" in sicsim.figure("out", "capacity", unfinished=True).get_suptitle()
    monkeypatch.setattr("sicsim.cli.bar._STATES_EVERY_S", -1)
    monkeypatch.setattr("sicsim.cli.log.Log", Bar)  # as on a terminal
    said = cli("run", "out/resolved-scenario.toml", "--out=out", "--workers=1").stderr
    assert "9 drops are already stored" in said
    assert "users_admitted of ap: " in said and "so far, with 8 drops" in said


def test_a_log_has_one_line_for_each_capacity_that_is_found(tmp_path, cli, no_figures):
    (tmp_path / "search.toml").write_text(to_toml(sicsim.Scenario(**KEYS | SEARCH)))
    said, again = (cli("run", "search.toml", "--out=out", "--workers=1").stderr for _ in range(2))
    capacity = sicsim.load_results("out").capacity
    found = re.findall(r"(?m)^users_admitted of (\w+): ([\d.]+)$", said)
    assert [name for name, _ in found] == capacity["allocator"].tolist()
    assert [float(k) for _, k in found] == pytest.approx(capacity["users_admitted"], abs=0.5)
    assert "so far" not in said and "\u2501" not in said and "\nusers_admitted" not in again


def test_a_log_has_ever_fewer_lines_of_progress(monkeypatch, capsys):
    clock = SimpleNamespace(monotonic=lambda: second)
    monkeypatch.setattr("sicsim.cli.log.time", clock)
    second = 0
    log = Log()
    log.expect(2000, 0, "drops")
    while second < 2000:
        second += 1
        log.advance(1)
    expected = [f"Drops: {done:,} of 2,000" for done in (30, 90, 210, 450, 930, 1530)]
    assert capsys.readouterr().err.splitlines() == expected
