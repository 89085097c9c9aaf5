"""Writing a scenario's drops out as matrix files."""

import os
from pathlib import Path

from sicbase.errors import InputError
from sicsim.channel.drop import check_channel, make_drop
from sicsim.output import make_folder, write_text
from sicsim.progress import Progress
from sicsim.scenario.files import ScenarioLike, load_scenario, to_toml
from sicsim.scenario.keys import CHANNEL, group_of
from sicsim.store.folder import SCENARIO_NAME, SUMMARY_NAME


def generate_files(source: ScenarioLike, out: str | os.PathLike[str], progress: Progress) -> None:
    scenario, folder = load_scenario(source), Path(out)
    if scenario.matrices:
        raise InputError("matrices: this scenario takes rho from files, so none is generated")
    for name in scenario.sweep:
        if group_of(name) == CHANNEL or name in ("seed", "spreading_factor"):
            raise InputError(
                f"sweep.{name}: it changes the matrices; pick one with --set {name}=..."
            )
    check_channel(scenario)
    if (folder / SUMMARY_NAME).exists():
        raise InputError(f"{folder}: it holds a run's results; use another --out")
    progress.expect(len(scenario.cases) * scenario.drops, 0, "matrices")
    for case in scenario.cases:
        make_folder(folder / case)
        for number in range(scenario.drops):
            rho = make_drop(scenario, case, number).rho
            text = "".join(" ".join(f"{value:.16e}" for value in row) + "\n" for row in rho)
            path = folder / case / f"rho{number + 1}.txt"
            if not path.exists():
                write_text(path, text)
            elif path.read_bytes() != text.encode():
                raise InputError(f"{path}: it holds another matrix, and is kept; use another --out")
            progress.advance(1)
    write_text(folder / SCENARIO_NAME, to_toml(scenario))
