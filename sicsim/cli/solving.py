"""The commands that solve matrices from files."""

import json
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, BadParameter, Option

from sicsim.cli import options
from sicsim.cli.console import announce_compiling, error, naming, print_table, say

if TYPE_CHECKING:
    from sicsim.formats.reading import Hints
    from sicsim.receiver.radio import Radio


class Method(StrEnum):
    EXACT = "exact"
    ENUMERATE = "enumerate"
    MIP = "mip"
    GRASP = "grasp"
    ITERATED_GREEDY = "iterated-greedy"


def solve(
    paths: Annotated[
        list[Path],
        Argument(metavar="FILE_OR_FOLDER...", help="Matrices, or folders or zips of them."),
    ],
    method: Annotated[Method, Option(case_sensitive=False)] = Method.EXACT,
    users: Annotated[int | None, Option(metavar="N", min=1, help="Take the first N users.")] = None,
    max_power: options.MaxPower = None,
    time_limit: Annotated[
        float | None, Option(metavar="S", help="Seconds for each matrix.")
    ] = None,
    seed: Annotated[int, Option(metavar="S", min=0, help="For the heuristics.")] = 0,
    iterations: Annotated[
        int | None, Option(metavar="N", min=1, max=10**18, help="For the heuristics.")
    ] = None,
    memory_mb: Annotated[
        float, Option(metavar="MIB", help="The cap on the exact method's table.")
    ] = 512,
    as_json: Annotated[
        bool, Option("--json", help="Print a line of JSON for each matrix.")
    ] = False,
    export_mip: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write one matrix's MIP as .lp or .mps, and do not solve."),
    ] = None,
    snir_target_db: options.SnirTarget = None,
    noise_density: options.Noise = None,
    spreading_factor: options.SpreadingFactor = None,
    kind: options.KindHint = None,
    decimal: options.DecimalHint = None,
    variable: options.VariableHint = None,
    stack_axis: options.StackAxisHint = None,
) -> None:
    """Find the detection order and powers for rho files, or solve LOP-CC files."""
    if time_limit is not None and not time_limit > 0:
        raise BadParameter("it must be more than 0", param_hint="--time-limit")
    if not memory_mb >= 0:
        raise BadParameter("it must be 0 or more", param_hint="--memory-mb")
    import lopcc
    from sicsim.formats.sources import scan

    radio = _radio(max_power, snir_target_db, noise_density, spreading_factor)
    hints = _hints(kind, decimal, variable, stack_axis)
    found = (each for path in paths for each in scan(path, hints))
    announce_compiling()
    if export_mip is not None:
        first = next(found)
        if isinstance(first, lopcc.InputError):
            raise first
        if next(found, None) is not None:
            raise BadParameter("it takes one matrix", param_hint="--export-mip")
        lopcc.write_mip(first.problem(radio, users, max_power), export_mip)
        error(f"The model is in {export_mip}")
        return

    failed, heuristic = False, method in (Method.GRASP, Method.ITERATED_GREEDY)
    for matrix in found:
        try:
            if isinstance(matrix, lopcc.InputError):
                raise matrix
            problem = matrix.problem(radio, users, max_power, allow_negative=heuristic)
            if problem.costs.min() < 0:
                error(f"note: {matrix.name}: it has negative costs, so there is no lower bound")
            with naming(matrix.name):
                result = lopcc.solve(
                    problem,
                    method.value,
                    time_limit=time_limit,
                    seed=seed,
                    iterations=iterations,
                    memory_mb=memory_mb,
                )
        except lopcc.InputError as failure:
            failed = True
            error(f"error: {failure}")
            continue
        answer = {
            "file": matrix.name,
            "kind": matrix.kind,
            "n": problem.n,
            "method": method.value,
            "status": result.status,
            "cost": result.cost,
            "lower_bound": result.lower_bound,
            "order": None if result.order is None else result.order.tolist(),
            "powers": None if result.values is None else result.values.tolist(),
            "seconds": result.seconds,
        }
        _print_answer(answer, as_json)
    if failed:
        raise typer.Exit(2)


def table1(
    path: Annotated[Path, Argument(metavar="FOLDER", help="Matrices, as for run --matrices.")],
    users: Annotated[
        list[int] | None,
        Option(metavar="N", min=1, help="A size; repeat for more. [default: all even]"),
    ] = None,
    method: Annotated[
        list[Method] | None,
        Option(case_sensitive=False, help="Repeat for more. [default: all but iterated-greedy]"),
    ] = None,
    sample: Annotated[
        list[str] | None,
        Option(metavar="METHOD=N", help="Matrices of each case. [default: enumerate=20, mip=3]"),
    ] = None,
    time_limit: Annotated[float, Option(metavar="S", help="Seconds for each solve.")] = 10.0,
    out: Annotated[Path | None, Option(metavar="FILE", help="Also write the table as CSV.")] = None,
    max_power: options.MaxPower = None,
    snir_target_db: options.SnirTarget = None,
    noise_density: options.Noise = None,
    spreading_factor: options.SpreadingFactor = None,
    kind: options.KindHint = None,
    decimal: options.DecimalHint = None,
    variable: options.VariableHint = None,
    stack_axis: options.StackAxisHint = None,
) -> None:
    """Regenerate the paper's Table 1: time, speed-up, failures and gap by case, size and method."""
    from sicsim.cli.bar import progress_bar
    from sicsim.output import make_folder, write_csv
    from sicsim.studies.table1 import DEFAULT_METHODS, table_rows

    try:
        samples = {name: int(count) for name, count in (each.split("=") for each in sample or ())}
    except ValueError:
        raise BadParameter("write it as METHOD=N, as in mip=5", param_hint="--sample") from None
    if out is not None:
        make_folder(out.parent)
    announce_compiling()
    with progress_bar() as bar:
        rows = table_rows(
            path,
            _hints(kind, decimal, variable, stack_axis),
            _radio(max_power, snir_target_db, noise_density, spreading_factor),
            limit=max_power,
            sizes=users,
            methods=[each.value for each in method] if method else DEFAULT_METHODS,
            samples=samples,
            time_limit=time_limit,
            progress=bar,
        )
    print_table(rows, list(rows[0]))
    say(
        "exact_speedup is the method's time over exact's on the same matrices; a timeout lowers it."
    )
    if out is not None:
        write_csv(out, rows, digits=4)
    bar.exit_if_input_was_bad()


def _hints(kind: Any, decimal: Any, variable: str | None, stack_axis: Any) -> "Hints":
    from sicsim.formats.reading import Hints

    return Hints(
        kind and kind.value, decimal and decimal.value, variable, stack_axis and stack_axis.value
    )


def _radio(
    max_power: float | None, target_db: float | None, noise: float | None, chips: int | None
) -> "Radio":
    """The flags have the ranges of the scenario keys of the same names."""
    from sicsim.receiver.radio import Radio
    from sicsim.scenario.checks import KeyProblem, checked

    flags = {
        "max_power": max_power,
        "snir_target_db": target_db,
        "noise_density": noise,
        "spreading_factor": chips,
    }
    given = {key: value for key, value in flags.items() if value is not None}
    try:
        keys = checked(given)
    except KeyProblem as problem:
        cause = str(problem).removeprefix(f"{problem.key}: ")
        raise BadParameter(f"it {cause}", param_hint="--" + problem.key.replace("_", "-")) from None
    return Radio(
        10 ** (keys.snir_target_db / 10), keys.max_power, keys.noise_density, keys.spreading_factor
    )


def _print_answer(answer: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print(json.dumps(answer), flush=True)
        return
    what = "users" if answer["kind"] == "rho" else "items (costs and weights)"
    say(f"{answer['file']}: {answer['status']}, {answer['n']} {what}, {answer['seconds']:.3g} s")
    if answer["cost"] is not None:
        say(f"  cost    {answer['cost']:.12g}")
        say(f"  order   {' '.join(map(str, answer['order']))}")
        say(f"  powers  {' '.join(f'{power:.4g}' for power in answer['powers'])}")
    if answer["lower_bound"] not in (None, answer["cost"]):
        say(f"  bound   {answer['lower_bound']:.12g}")
