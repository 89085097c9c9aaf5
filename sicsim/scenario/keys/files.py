"""The keys for the user's own matrices and channels."""

from typing import Literal

from pydantic import BaseModel

from sicsim.scenario.keys import conditions as when
from sicsim.scenario.keys.fields import (
    Axes,
    Named,
    Role,
    key,
)
from sicsim.scenario.keys.groups import FILES


class FileKeys(BaseModel):
    matrices: str | None = key(
        None,
        FILES,
        "",
        "A folder, zip or file to take rho from, in place of the channel and the link. "
        "Relative to the scenario file.",
        when.ON_RUN.or_refused("set"),
        role=Role.INPUT,
        min_length=1,
    )
    channels: str | None = key(
        None,
        FILES,
        "",
        "A folder, zip or file of your own complex channels. Unlike matrices, they go through the "
        "link simulation.",
        when.ON_RUN.or_refused("set"),
        role=Role.INPUT,
        min_length=1,
    )
    channels_axes: Axes | None = key(
        None,
        FILES,
        "",
        "The names of the file's axes in order, from `drop`, `user`, `antenna`, `tap`, `path` and "
        "`part`. The flag is `--axes`.",
        when.FROM_CHANNELS,
        role=Role.INPUT,
    )
    channels_delays: str | None = key(
        None,
        FILES,
        "s",
        "The name of the variable that holds each path's delay. The flag is `--delays`.",
        when.FROM_CHANNELS,
        role=Role.INPUT,
        min_length=1,
    )
    matrices_decimal: Named[Literal["point", "comma"]] | None = key(
        None,
        FILES,
        "",
        "The decimal mark, for files in which it could be either. The flag is `--decimal`.",
        when.FROM_FILES,
        role=Role.INPUT,
    )
    matrices_variable: str | None = key(
        None,
        FILES,
        "",
        "The name of the array or sheet to take, or of two as `re,im`. The flag is `--variable`.",
        when.FROM_FILES,
        role=Role.INPUT,
    )
    matrices_stack_axis: Named[Literal["first", "last"]] | None = key(
        None,
        FILES,
        "",
        "Which axis counts the matrices, if all three axes have the same length. The flag is "
        "`--stack-axis`.",
        when.FROM_RHO,
        role=Role.INPUT,
    )
