"""The commands that run scenarios."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from sicsim.cli import options
from sicsim.cli.console import announce_compiling, note, say, say_lines

if TYPE_CHECKING:
    from sicsim.scenario.keys import Scenario


def run(
    scenario: options.ScenarioName,
    out: options.Out = None,
    drops: options.Drops = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    assignments: options.Set = None,
    unset: options.Unset = None,
    matrices: Annotated[
        Path | None, Option(metavar="DIR", help="Take rho from this folder, zip or file.")
    ] = None,
    channels: Annotated[
        Path | None, Option(metavar="FILE", help="Take complex channels from this file or folder.")
    ] = None,
    axes: options.Axes = None,
    delays: options.Delays = None,
    scheduler: options.Scheduler = None,
    decimal: options.DecimalHint = None,
    variable: options.VariableHint = None,
    stack_axis: options.StackAxisHint = None,
    allocator: options.Allocator = None,
    no_figures: options.NoFigures = False,
) -> None:
    """Run a scenario's drops, and draw BER and power ratio.

    Run it again to carry on or to add to it.
    """
    hints = {
        "matrices_decimal": decimal,
        "matrices_variable": variable,
        "matrices_stack_axis": stack_axis,
    }
    files = {"matrices": matrices, "channels": channels, "channels_axes": axes}
    files["channels_delays"] = delays
    loaded = _load(scenario, assignments, unset, drops=drops, seed=seed, **files, **hints)
    from sicsim.api.jobs import Job
    from sicsim.cli.log import shown_progress

    own = options.own_allocators(allocator)
    if own:  # they are tried at once; otherwise Numba is not loaded unless there is work
        announce_compiling()
    folder = _folder(scenario, out, "-matrices" if matrices else "-channels" if channels else "")
    with shown_progress() as bar:
        job = Job(
            loaded,
            folder,
            workers,
            scheduler,
            own,
            progress=bar,
            owns_process=True,
            figures=not no_figures,
        )
        results = job.sweep()
    say_lines(repr(results))
    _say_where(folder, "summary.csv", no_figures)
    bar.exit_if_input_was_bad()


def traffic(
    scenario: options.ScenarioName,
    out: options.Out = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    assignments: options.Set = None,
    unset: options.Unset = None,
    scheduler: options.Scheduler = None,
    allocator: options.Allocator = None,
    no_figures: options.NoFigures = False,
) -> None:
    """Simulate calls that come and go, and draw blocking and power against load."""
    loaded = _load(scenario, assignments, unset, seed=seed)
    from sicsim.api.jobs import Job
    from sicsim.cli.log import shown_progress

    own = options.own_allocators(allocator)
    announce_compiling()
    folder = _folder(scenario, out, "" if "traffic" in Path(scenario).stem else "-traffic")
    with shown_progress() as bar:
        job = Job(
            loaded,
            folder,
            workers,
            scheduler,
            own,
            progress=bar,
            owns_process=True,
            figures=not no_figures,
        )
        results = job.traffic()
    say_lines(repr(results))
    _say_where(folder, "summary.csv, capacity.csv", no_figures)


def generate(
    scenario: options.ScenarioName,
    out: Annotated[Path, Option(metavar="DIR", help="The folder to write to.")],
    drops: options.Drops = None,
    seed: options.Seed = None,
    assignments: options.Set = None,
    unset: options.Unset = None,
) -> None:
    """Write a scenario's matrices as text files, in a folder for each case."""
    loaded = _load(scenario, assignments, unset, drops=drops, seed=seed)
    from sicsim.api.generate import generate_files
    from sicsim.cli.log import shown_progress

    with shown_progress() as bar:
        generate_files(loaded, out, bar)
    say(f"{loaded.drops} matrices of {max(loaded.users)} users for each case are in {out}")


def _load(
    name: str, assignments: list[str] | None, unset: list[str] | None, **flags: Any
) -> "Scenario":
    from sicsim.scenario.files import load_scenario
    from sicsim.scenario.overrides import parse_overrides, with_unset

    given = {key: value for key, value in flags.items() if value is not None}
    overrides = parse_overrides(assignments or ()) | given
    return load_scenario(name, **with_unset(overrides, unset or ()))


def _folder(scenario: str, out: Path | None, suffix: str) -> Path:
    from sicsim.scenario.files import run_folder

    if folder := run_folder(scenario):
        return out or folder
    if run_folder(f"./{scenario}") and out != Path(scenario):
        note(f"{scenario} means the shipped scenario; for the folder, write ./{scenario}")
    return out or Path("results") / (Path(scenario).stem + suffix)


def _say_where(folder: Path, tables: str, no_figures: bool) -> None:
    if no_figures:
        say(f"The tables are in {folder}. To draw the figures and the report: sicsim plot {folder}")
    else:
        say(f"Figures, {tables} and report.html are in {folder}")
