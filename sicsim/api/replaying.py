"""Replaying one stored drop, and drawing it."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sicsim.radio.allocation.custom import Allocator
from sicsim.radio.receiver.own_filter import Filter
from sicsim.study.replay import Replay, replayed


def replay(
    folder: str | os.PathLike[str],
    drop: int = 0,
    *,
    case: str | None = None,
    users: int | None = None,
    at: Mapping[str, Any] | None = None,
    filters: Mapping[str, Filter] | None = None,
    allocators: Mapping[str, Allocator] | None = None,
) -> Replay:
    """Rebuild one stored drop, and send it over the link again.

    Planned orders and powers are read from the store, so your own allocators are not needed.

    Args:
        folder: the output folder of `run`.
        drop: the drop's number, from 0.
        case: the name of the case. By default it is the run's first.
        users: one of the run's numbers of users. By default it is the largest.
        at: maps each swept key to the value that you want. By default it is the first value.
        filters: your own filter functions, if the run used one. Without them, the SNIR and the
            errors are the stored ones.
        allocators: your own allocator functions. Only the closed loop needs them, since it has to
            call them again.

    >>> import sicsim
    >>> records = sicsim.run(sicsim.Scenario(users=4, drops=1), "to-replay", workers=1).records()
    >>> errors = sicsim.replay("to-replay", 0, case=records["case"][0]).bit_errors["ap"]
    >>> bool(errors.sum() == records["bit_errors"][0])
    True
    """
    return replayed(Path(folder), drop, case, users, at or {}, filters, allocators)


def draw_replay(replay: Replay, path: str | os.PathLike[str]) -> None:
    """Draw a replayed drop: its cell and users, the map of its network, or its closed loop.

    Args:
        replay: what `replay` returned.
        path: the file to write. Its name ends in `.png`, `.pdf` or `.svg`.

    >>> from pathlib import Path
    >>> import sicsim
    >>> results = sicsim.run(sicsim.Scenario(users=2, drops=1), "to-draw", workers=1)
    >>> sicsim.draw_replay(sicsim.replay("to-draw"), "drop.svg")
    >>> Path("drop.svg").is_file()
    True
    """
    from sicsim.report.replays.cell import write_picture  # only now, since it loads Matplotlib

    write_picture(replay, Path(path))
