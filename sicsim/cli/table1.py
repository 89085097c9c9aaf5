"""The command that regenerates the paper's Table 1."""

from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

from sicsim.cli import options
from sicsim.cli.console import announce_compiling, print_table, say
from sicsim.cli.options import Method
from sicsim.cli.solving import checked_gap, hints_of, keys_of

# These endings are CSV's own, or name no format.
_CSV_ENDINGS = ("", ".csv", ".txt", ".dat", ".out", ".log")


def table1(
    path: Annotated[Path, Argument(metavar="FOLDER", help="Matrices, as for run --matrices.")],
    users: Annotated[
        list[int] | None,
        Option(
            metavar="N",
            min=1,
            help="A problem size. Repeat for more. [default: even for rho, else whole]",
        ),
    ] = None,
    method: Annotated[
        list[Method] | None,
        Option(
            case_sensitive=False,
            help="A solver. Repeat for more. [default: all but iterated-greedy]",
        ),
    ] = None,
    sample: Annotated[
        list[str] | None,
        Option(
            metavar="METHOD=N",
            help="How many of each case's matrices it solves. [default: enumerate=20, mip=3]",
        ),
    ] = None,
    time_limit: Annotated[
        float, Option(metavar="S", help="The most seconds for each solve.")
    ] = 10.0,
    gap: options.Gap = 0.0,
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
    from sicsim.api.table1 import DEFAULT_METHODS, table_rows
    from sicsim.cli.log import shown_progress
    from sicsim.common.output import make_folder, write_csv
    from sicsim.scenario.stages import Stages

    try:
        samples = {name: int(count) for name, count in (each.split("=") for each in sample or ())}
    except ValueError:
        raise BadParameter("write it as METHOD=N, as in mip=5", param_hint="--sample") from None
    if kind == "channels":
        raise BadParameter("Table 1 is for rho, or costs and weights", param_hint="--kind")
    if out is not None and out.suffix.lower() not in _CSV_ENDINGS and out.suffix[1].isalpha():
        cause = f"the table is written as CSV, so the name must end in .csv, not {out.suffix}"
        raise BadParameter(cause, param_hint="--out")
    keys = keys_of(
        max_power=max_power,
        snir_target_db=snir_target_db,
        noise_density=noise_density,
        spreading_factor=spreading_factor,
    )
    if out is not None:
        make_folder(out.parent)
    announce_compiling()
    with shown_progress() as bar:
        rows, noun = table_rows(
            path,
            hints_of(kind, decimal, variable, stack_axis),
            Stages(keys).radio(1),
            limit=max_power,
            sizes=users,
            methods=[each.value for each in method] if method else DEFAULT_METHODS,
            samples=samples,
            time_limit=time_limit,
            gap=checked_gap(gap),
            progress=bar,
        )
    shown = [{noun if key == "users" else key: cell for key, cell in row.items()} for row in rows]
    print_table(shown, list(shown[0]))
    say(
        "exact_speedup is the method's time over exact's on the same matrices; a timeout lowers it."
    )
    if gap:
        say(
            f"The rows of exact stop within {100 * gap:g}% of the optimum. Speed-ups, failures and "
            "gaps are all against exact with its full proof."
        )
    if out is not None:
        write_csv(out, rows, digits=4)
    bar.exit_if_input_was_bad()
