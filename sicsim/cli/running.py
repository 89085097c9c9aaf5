"""The commands that run scenarios."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from sicsim.cli import options
from sicsim.cli.console import announce_compiling, naming, print_table, say

if TYPE_CHECKING:
    from sicsim.scenario.keys import Scenario

_MOST_ROWS = 200


def run(
    scenario: options.ScenarioName,
    out: options.Out = None,
    drops: options.Drops = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    assignments: options.Set = None,
    matrices: Annotated[
        Path | None, Option(metavar="DIR", help="Take rho from this folder, zip or file.")
    ] = None,
    scheduler: options.Scheduler = None,
    decimal: options.DecimalHint = None,
    variable: options.VariableHint = None,
    stack_axis: options.StackAxisHint = None,
) -> None:
    """Run a scenario's drops, and draw BER and power ratio. Run it again to carry on."""
    hints = {
        "matrices_decimal": decimal,
        "matrices_variable": variable,
        "matrices_stack_axis": stack_axis,
    }
    loaded = _load(scenario, assignments, drops=drops, seed=seed, matrices=matrices, **hints)
    from sicsim.campaign.sweep import check_sweep
    from sicsim.cli.bar import progress_bar
    from sicsim.runs import Job

    _check(scenario, loaded, check_sweep)
    announce_compiling()
    folder = out or _default_folder(scenario, "-matrices" if matrices else "")
    with progress_bar() as bar:
        Job(loaded, folder, workers, scheduler, progress=bar).sweep()
    columns = (
        "case users allocator drops outages unproven mean_power power_ratio_db ber ber_predicted"
    )
    _print_file(folder / "summary.csv", loaded, columns)
    say(f"Figures, summary.csv and report.html are in {folder}")
    bar.exit_if_input_was_bad()


def traffic(
    scenario: options.ScenarioName,
    out: options.Out = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    assignments: options.Set = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Simulate calls that come and go, and draw blocking and power against load."""
    loaded = _load(scenario, assignments, seed=seed)
    from sicsim.cli.bar import progress_bar
    from sicsim.runs import Job
    from sicsim.studies.traffic.replications import check_traffic

    _check(scenario, loaded, check_traffic)
    announce_compiling()
    folder = out or _default_folder(
        scenario, "" if "traffic" in Path(scenario).stem else "-traffic"
    )
    with progress_bar() as bar:
        Job(loaded, folder, workers, scheduler, progress=bar).traffic()
    columns = "blocking blocking_codes blocking_power carried_load mean_power energy_per_call"
    _print_file(folder / "summary.csv", loaded, f"case offered_load allocator {columns}")
    columns = "blocking_target capacity_erlangs capacity_erlangs_low capacity_erlangs_high"
    rows = _print_file(folder / "capacity.csv", loaded, f"case allocator {columns}")
    if any(row["capacity_erlangs"] is None for row in rows):
        say("A capacity is empty where offered_loads do not lie on both sides of the target.")
    say(f"Figures, summary.csv, capacity.csv and report.html are in {folder}")


def generate(
    scenario: options.ScenarioName,
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write to.")],
    drops: options.Drops = None,
    seed: options.Seed = None,
    assignments: options.Set = None,
) -> None:
    """Write a scenario's matrices as text files, in a folder for each case."""
    loaded = _load(scenario, assignments, drops=drops, seed=seed)
    from sicsim.cli.bar import progress_bar
    from sicsim.studies.generate import generate_files

    with progress_bar() as bar:
        generate_files(loaded, out, bar)
    say(f"{loaded.drops} matrices of {max(loaded.users)} users for each case are in {out}")


def _load(name: str, assignments: list[str] | None, **flags: Any) -> "Scenario":
    from sicsim.scenario.files import load_scenario, parse_overrides

    given = {key: value for key, value in flags.items() if value is not None}
    return load_scenario(name, **parse_overrides(assignments or ()) | given)


def _check(name: str, scenario: "Scenario", check: Callable[["Scenario"], None]) -> None:
    """The run makes these checks too, but does not know which file to blame."""
    from sicsim.allocation.registry import own_allocators

    with naming(name):
        check(scenario)
        own_allocators(scenario.allocators, {})


def _default_folder(scenario: str, suffix: str) -> Path:
    return Path("results") / (Path(scenario).stem + suffix)


def _print_file(path: Path, scenario: "Scenario", columns: str) -> list[dict[str, Any]]:
    from sicsim.store.results import read_table

    rows = read_table(path, scenario)
    names = [name for name in columns.split() if name != "unproven" or any(r[name] for r in rows)]
    print_table(rows[:_MOST_ROWS], list(dict.fromkeys([*scenario.sweep, *names])))
    say(f"... and {len(rows) - _MOST_ROWS:,} more rows" if len(rows) > _MOST_ROWS else "")
    return rows
