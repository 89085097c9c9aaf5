"""Arguments and options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from sicsim.receiver.kinds import FILTERS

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
    str, Argument(metavar="SCENARIO", help="A TOML file, or a shipped name such as paper.")
]
RunFolder = Annotated[Path, Argument(metavar="DIR", help="The output folder of a run.")]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="The output folder. [default: results/SCENARIO]")
]
Drops = Annotated[int | None, Option(metavar="N", help="Drops for each point.")]
Seed = Annotated[int | None, Option(metavar="S", help="The scenario's seed.")]
Workers = Annotated[int | None, Option(metavar="W", help="Processes. [default: one for each core]")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the cluster of this Dask scheduler.")
]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Override a scenario key with a TOML value."),
]

KindHint = Annotated[
    Kind | None,
    Option(case_sensitive=False, help="What the files hold, where their shape leaves doubt."),
]
DecimalHint = Annotated[
    Decimal | None,
    Option(case_sensitive=False, help="The decimal mark, where the files leave doubt."),
]
VariableHint = Annotated[
    str | None, Option(metavar="NAME", help="The array or sheet to take, or two as re,im.")
]
StackAxisHint = Annotated[
    StackAxis | None,
    Option(case_sensitive=False, help="The axis that counts the matrices of a cube."),
]
Axes = Annotated[
    str | None,
    Option(
        metavar="A,B,...",
        help="Of channels, in the file's order: drop, user, antenna, tap, path, part.",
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
        help=f"{', '.join(FILTERS)}, or one that a package offers. [default: matched]",
    ),
]
MaxPower = Annotated[
    float | None,
    Option(metavar="U", help="The limit. [default: 10 for rho, else inf]"),
]
SnirTarget = Annotated[
    float | None, Option(metavar="DB", help="The SNIR after despreading. [default: 10]")
]
Noise = Annotated[
    float | None,
    Option(
        metavar="N0", help="The noise density; for vectors, at each antenna. [default: the paper's]"
    ),
]
SpreadingFactor = Annotated[
    int | None, Option(metavar="NS", help="[default: 16; vectors are not spread]")
]
