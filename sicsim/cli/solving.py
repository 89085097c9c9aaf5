"""The commands that solve matrices from files."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, BadParameter, Option

from sicsim.cli import options
from sicsim.cli.console import announce_compiling, error, say
from sicsim.cli.options import Method

if TYPE_CHECKING:
    from sicsim.files.formats.reading import Hints
    from sicsim.scenario.keys import Scenario


def solve(
    paths: Annotated[
        list[Path],
        Argument(metavar="FILE_OR_FOLDER...", help="Files, or folders or zips of them."),
    ],
    method: Annotated[Method, Option(case_sensitive=False)] = Method.EXACT,
    users: Annotated[int | None, Option(metavar="N", min=1, help="Take the first N users.")] = None,
    max_power: options.MaxPower = None,
    time_limit: Annotated[
        float | None, Option(metavar="S", help="The most seconds for each matrix.")
    ] = None,
    seed: Annotated[int, Option(metavar="S", min=0, help="For the heuristics.")] = 0,
    iterations: Annotated[
        int | None, Option(metavar="N", min=1, max=10**18, help="For the heuristics.")
    ] = None,
    memory_mb: Annotated[
        float, Option(metavar="MIB", help="The most memory for the exact method's table.")
    ] = 512,
    node_limit: Annotated[
        int | None,
        Option(metavar="N", min=1, max=10**18, help="The most nodes that the exact method opens."),
    ] = None,
    threads: Annotated[
        int,
        Option(metavar="N", min=1, max=64, help="Threads that share the exact method's search."),
    ] = 1,
    start: Annotated[
        str | None,
        Option(metavar="ORDER", help="An order for the exact method to begin from, as in 2,0,1."),
    ] = None,
    gap: options.Gap = 0.0,
    as_json: Annotated[bool, Option("--json", help="Print a line of JSON for each drop.")] = False,
    export_mip: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write one matrix's MIP as .lp or .mps, and do not solve."),
    ] = None,
    snir_target_db: options.SnirTarget = None,
    noise_density: options.Noise = None,
    spreading_factor: options.SpreadingFactor = None,
    noise_dbm: Annotated[
        float | None,
        Option(
            metavar="DBM",
            help="The noise in dBm, in place of --noise-density. Powers are then in mW.",
        ),
    ] = None,
    max_power_dbm: Annotated[
        float | None, Option(metavar="DBM", help="The power limit in dBm, in place of --max-power.")
    ] = None,
    reference_loss_db: Annotated[
        float | None, Option(metavar="DB", help="A path loss that the files do not hold.")
    ] = None,
    filter_name: options.Filter = None,
    cancellation: Annotated[
        options.Cancellation | None, Option(case_sensitive=False, help="[default: decided]")
    ] = None,
    case: Annotated[
        str | None,
        Option(
            metavar="NAME", help="How channels with taps are spread. [default: async-scrambled]"
        ),
    ] = None,
    kind: options.KindHint = None,
    axes: options.Axes = None,
    delays: options.Delays = None,
    decimal: options.DecimalHint = None,
    variable: options.VariableHint = None,
    stack_axis: options.StackAxisHint = None,
) -> None:
    """Find the detection order and powers for rho or channels, or solve LOP-CC files."""
    if time_limit is not None and not time_limit > 0:
        raise BadParameter("it must be more than 0", param_hint="--time-limit")
    if not memory_mb >= 0:
        raise BadParameter("it must be 0 or more", param_hint="--memory-mb")
    for flag, value in (("--axes", axes), ("--delays", delays)):
        if value is not None and kind != "channels":
            raise BadParameter("it goes with --kind channels", param_hint=flag)
    announce_compiling()
    from sicsim.api.solving import Request
    from sicsim.cli.log import shown_progress

    if noise_dbm is not None and kind == "channels" and max_power is None and max_power_dbm is None:
        max_power_dbm = float("inf")
    keys = keys_of(
        max_power=max_power,
        snir_target_db=snir_target_db,
        noise_density=noise_density,
        spreading_factor=spreading_factor,
        noise_dbm=noise_dbm,
        max_power_dbm=max_power_dbm,
        reference_loss_db=reference_loss_db,
        filter=filter_name,
        cancellation=cancellation,
        channels_axes=axes,
    )
    hints = hints_of(kind, decimal, variable, stack_axis, keys.channels_axes, delays)
    search: dict[str, Any] = {"time_limit": time_limit, "seed": seed, "iterations": iterations}
    search |= {"memory_mb": memory_mb, "node_limit": node_limit, "threads": threads}
    search |= {"start": None if start is None else _order_in(start), "gap": checked_gap(gap)}
    request = Request(paths, hints, keys, users, case, method.value, search)
    with shown_progress() as bar:
        if export_mip is not None:
            request.write_mip(export_mip, bar)
            error(f"The model is in {export_mip}")
            return
        for answer in request.answers(bar):
            _print_answer(answer, as_json)
    bar.exit_if_input_was_bad()


def _order_in(text: str) -> list[int]:
    """The order as this command prints it, as its JSON has it, or with commas."""
    try:
        return [int(item) for item in text.strip("[] ").replace(",", " ").split()]
    except ValueError:
        cause = "list the users from 0, first detected first, as in 2,0,1"
        raise BadParameter(cause, param_hint="--start") from None


def checked_gap(gap: float) -> float:
    if not 0 <= gap < 1:
        cause = "it must be a share from 0 to under 1, as in 0.05 for 5%"
        raise BadParameter(cause, param_hint="--gap")
    return gap


def hints_of(
    kind: Any, decimal: Any, variable: str | None, stack_axis: Any, *axes_and_delays: Any
) -> "Hints":
    from sicsim.files.formats.reading import Hints

    kind, decimal, stack_axis = (
        each.value if each else None for each in (kind, decimal, stack_axis)
    )
    return Hints(kind, decimal, variable, stack_axis, *axes_and_delays)


def keys_of(**flags: Any) -> "Scenario":
    """The flags have the ranges and the rules of the scenario keys of the same names."""
    from sicsim.scenario.checking.problems import KeyProblem
    from sicsim.scenario.checking.values import checked

    try:
        return checked({key: value for key, value in flags.items() if value is not None})
    except KeyProblem as problem:
        flag = "--" + problem.key.removeprefix("channels_").replace("_", "-")
        raise BadParameter(problem.cause, param_hint=flag) from None


def _print_answer(answer: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print(json.dumps(answer), flush=True)
        return
    what = "items (costs and weights)" if answer["kind"] == "costs" else "users"
    source = answer["file"] + (f", variable {answer['variable']}" if "variable" in answer else "")
    unit = " mW" if answer.get("unit") and answer["kind"] != "costs" else ""
    nodes = "" if answer["nodes"] is None else f", {answer['nodes']:,} nodes"
    say(f"{source}: {answer['status']}, {answer['n']} {what}, {answer['seconds']:.3g} s{nodes}")
    if answer["cost"] is not None:
        say(f"  cost    {answer['cost']:.12g}{unit}")
        say(f"  order   {' '.join(map(str, answer['order']))}")
        heading = "values" if answer["kind"] == "costs" else "powers"
        say(f"  {heading}  {' '.join(f'{power:.4g}' for power in answer['powers'])}{unit}")
    if answer["lower_bound"] not in (None, answer["cost"]):
        say(f"  bound   {answer['lower_bound']:.12g}{unit}")
    if answer.get("shannon_bound") is not None:
        say(f"  Shannon {answer['shannon_bound']:.7g}{unit}")
