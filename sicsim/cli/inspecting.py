"""The commands that look into results and scenarios."""

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import sicsim
from sicsim.cli import options
from sicsim.cli.console import announce_compiling, error, print_table, say, say_lines

if TYPE_CHECKING:
    from sicsim.study.replay import Replay


def compare(
    folder: options.RunFolder,
    baseline: Annotated[
        str | None,
        Option(metavar="NAME", help="Compare with this allocator or curve. [default: the first]"),
    ] = None,
    at: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUE", help="Compare a swept key's other values with this one."),
    ] = None,
    against: Annotated[
        Path | None, Option(metavar="DIR", help="Compare each row with that of this other run.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where to write. [default: the run's folder]")
    ] = None,
    only: options.Only = None,
    unfinished: options.Unfinished = False,
    by_service: Annotated[
        bool, Option("--by-service", help="Compare each service by itself.")
    ] = False,
) -> None:
    """Say which is better, and by how much, with intervals. Nothing is simulated."""
    from sicsim.api.comparing import compare_folders
    from sicsim.report.screen.comparison import comparison_screen
    from sicsim.scenario.overrides import parse_overrides

    values = parse_overrides(at or (), "--at")
    chosen = options.assigned("--only", only, join=True)
    by_service = by_service or "service" in chosen
    table, notes = compare_folders(
        folder,
        baseline,
        values,
        against,
        out or folder,
        chosen,
        unfinished=unfinished,
        by_service=by_service,
    )
    notes = [f"note: {note}" for note in notes]
    where = f"comparison.csv and comparison.png are in {out or folder}"
    say_lines(comparison_screen(table, chosen, [*notes, where]))
    for note in notes:
        error(note)
    say(where)


def replay(
    folder: options.RunFolder,
    drop: Annotated[int, Option(metavar="K", help="The drop's number, from 0.")] = 0,
    case: Annotated[str | None, Option(metavar="NAME", help="[default: the first]")] = None,
    users: Annotated[int | None, Option(metavar="N", help="[default: the most]")] = None,
    at: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUE", help="A swept key's value. [default: the first]"),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="The picture. [default: in DIR]")
    ] = None,
    allocator: options.Allocator = None,
) -> None:
    """Replay one drop, and draw its cell, its network's map, or its closed loop against time."""
    from sicsim.common.output import as_sentence
    from sicsim.results.marks import MAPPED
    from sicsim.scenario.overrides import parse_overrides

    announce_compiling()
    values = parse_overrides(at or (), "--at")
    own = options.own_allocators(allocator)
    found = sicsim.replay(folder, drop, case=case, users=users, at=values, allocators=own)
    count = users or max(found.scenario.users)
    path = out or folder / f"drop-{drop}-{found.case}-{count}-users.png"
    sicsim.draw_replay(found, path)
    rows = [_replay_row(found, name) for name in found.allocations]
    if rows:
        print_table(rows, list(rows[0]))
    else:
        say("This drop is an outage: no order meets the power limits.")
    if found.traces and found.block_errors:
        say(as_sentence(MAPPED.meaning))
    say(f"The picture is {path}")
    if found.traces and found.network:
        path = path.with_stem(f"{path.stem}-map")
        sicsim.draw_replay(replace(found, traces={}), path)
        say(f"The map is {path}")


def _replay_row(found: "Replay", name: str) -> dict[str, Any]:
    from sicsim.scenario.units import in_dbm

    allocation = found.allocations[name]
    snir = found.snir[name]
    admitted = allocation.admitted
    least = min(snir if admitted is None else snir[admitted], default=0)
    power_column = "total_power_mw" if in_dbm(found.scenario) else "total_power"
    return {
        "allocator": name,
        "turned_away": None if admitted is None or found.traces else int((~admitted).sum()),
        power_column: float(allocation.powers.sum()),
        "least_snir_db": 10 * math.log10(least) if least else -math.inf,
        "bit_errors": int(found.bit_errors[name].sum()) if found.bit_errors else None,
        "block_errors": int(found.block_errors[name].sum()) if found.block_errors else None,
        "order": " ".join(map(str, getattr(allocation, "order", ()))) or None,
    }


def export(
    folder: options.RunFolder,
    out: Annotated[Path, Option(metavar="FILE", help="A name that ends in .csv or .mat.")],
    by_user: Annotated[
        bool, Option("--by-user", help="Write a row for each user of each drop.")
    ] = False,
) -> None:
    """Write each drop's results as CSV or for MATLAB."""
    sicsim.export(folder, out, by_user=by_user)
    say(f"The results are in {out}")


def scenario(
    name: Annotated[str | None, Argument(help="The shipped scenario to copy.")] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="[default: NAME.toml]")] = None,
) -> None:
    """List the shipped scenarios, or copy one for editing."""
    from sicsim.scenario.files import shipped_scenarios

    if name is not None:
        path = sicsim.copy_scenario(name, out)
        say(f"Copied to {path}")
        return
    for shipped, path in shipped_scenarios().items():
        about = path.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
        say(f"{shipped:24}{about}")
