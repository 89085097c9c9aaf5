"""Arguments and options that several commands share."""

from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from sicsim.radio.receiver.kinds import FILTERS

Kind = StrEnum("Kind", {"rho": "rho", "costs": "costs", "channels": "channels"})
Cancellation = StrEnum("Cancellation", "decided perfect none")
Decimal = StrEnum("Decimal", {"point": "point", "comma": "comma"})
StackAxis = StrEnum("StackAxis", {"first": "first", "last": "last"})


class Method(StrEnum):
    EXACT = "exact"
    ENUMERATE = "enumerate"
    MIP = "mip"
    GRASP = "grasp"
    ITERATED_GREEDY = "iterated-greedy"


ScenarioName = Annotated[
    str,
    Argument(
        metavar="SCENARIO", help="A TOML file, a shipped name such as paper, or a run's folder."
    ),
]
RunFolder = Annotated[Path, Argument(metavar="DIR", help="The output folder of a run.")]
Out = Annotated[
    Path | None,
    Option(metavar="DIR", help="The output folder. [default: results/SCENARIO, or the run's own]"),
]
Drops = Annotated[int | None, Option(metavar="N", help="The number of drops for each point.")]
Seed = Annotated[int | None, Option(metavar="S", help="The scenario's seed.")]
Workers = Annotated[
    int | None, Option(metavar="W", help="The number of processes. [default: one per core]")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the cluster of this Dask scheduler.")
]
Set = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a scenario key, as in antennas=2. Repeat for more.",
    ),
]
Unset = Annotated[
    list[str] | None,
    Option(metavar="KEY", help="Take a scenario key back to its default. Repeat for more."),
]
NoFigures = Annotated[
    bool, Option("--no-figures", help="Leave the figures and the report to a later sicsim plot.")
]

Only = Annotated[
    list[str] | None,
    Option(
        metavar="COLUMN=VALUE",
        help="Show only these rows, as in users=12 or allocator=ap,sorted. Repeat for more.",
    ),
]

Unfinished = Annotated[
    bool, Option("--unfinished", help="Use the drops so far of a run that has not finished.")
]
Allocator = Annotated[
    list[str] | None,
    Option(
        "--allocator",
        metavar="FILE.py:FUNCTION",
        help="Use this allocator of your own too. Repeat for more.",
    ),
]

KindHint = Annotated[
    Kind | None,
    Option(case_sensitive=False, help="What the files hold, if their shape does not show it."),
]
DecimalHint = Annotated[
    Decimal | None,
    Option(case_sensitive=False, help="The decimal mark, if it could be either."),
]
VariableHint = Annotated[
    str | None, Option(metavar="NAME", help="The array or sheet to take, or two as re,im.")
]
StackAxisHint = Annotated[
    StackAxis | None,
    Option(
        case_sensitive=False, help="The axis that counts the matrices, if all three are as long."
    ),
]
Axes = Annotated[
    str | None,
    Option(
        metavar="A,B,...",
        help="The channels' axes in order, from: drop, user, antenna, tap, path, part.",
    ),
]
Delays = Annotated[
    str | None, Option(metavar="NAME", help="The variable with each path's delay, in seconds.")
]

Filter = Annotated[
    str | None,
    Option(
        "--filter",
        metavar="NAME",
        help=f"The filter: {', '.join(FILTERS)}, or an installed package's. [default: matched]",
    ),
]
Gap = Annotated[
    float,
    Option(
        metavar="SHARE",
        help="The exact method stops once it is proven within this share of the optimum.",
    ),
]
MaxPower = Annotated[
    float | None,
    Option(metavar="U", help="Each user's power limit. [default: 10 for rho, else inf]"),
]
SnirTarget = Annotated[
    float | None, Option(metavar="DB", help="The SNIR target, after despreading. [default: 10]")
]
Noise = Annotated[
    float | None,
    Option(
        metavar="N0", help="The noise density; for vectors, at each antenna. [default: the paper's]"
    ),
]
SpreadingFactor = Annotated[
    int | None, Option(metavar="NS", help="Chips in a symbol. [default: 16, or 1 for vectors]")
]


def assigned(flag: str, assignments: list[str] | None, *, join: bool = False) -> dict[str, str]:
    """The text after each name's equals sign.

    With `join`, a repeated name gets a list of values.
    """
    from sicbase.errors import InputError

    found: dict[str, str] = {}
    for assignment in assignments or ():
        name, equals, value = (part.strip() for part in assignment.partition("="))
        if not (name and equals):
            raise InputError(f"{flag} {assignment}: write it as NAME=VALUE")
        found[name] = f"{found[name]},{value}" if join and name in found else value
    return found


def own_allocators(places: list[str] | None) -> dict[str, Callable[..., Any]]:
    from sicsim.common.extensions.from_file import functions_from_files

    return functions_from_files("--allocator", places or ())
