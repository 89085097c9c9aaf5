"""Writing a scenario's drops out as matrix files."""

import os
from pathlib import Path

from sicbase.errors import InputError
from sicsim.output import make_folder, write_text
from sicsim.progress import Progress
from sicsim.scenario.files import ScenarioLike, load_scenario, to_toml
from sicsim.scenario.keys import CHANNEL, Scenario, group_of
from sicsim.scenario.needs import check_channel
from sicsim.scenario.problems import KeyProblem, located, source_of
from sicsim.scenario.stages import Stages
from sicsim.store.folder import SCENARIO_NAME, SUMMARY_NAME


def generate_files(source: ScenarioLike, out: str | os.PathLike[str], progress: Progress) -> None:
    scenario, folder = load_scenario(source), Path(out)
    stages = Stages(scenario)
    with located(source_of(scenario)):
        _check_generated(scenario)
        check_channel(stages, max(scenario.users))
    if (folder / SUMMARY_NAME).exists():
        raise InputError(f"{folder}: it holds a run's results; use another --out")
    progress.expect(len(scenario.cases) * scenario.drops, 0, "matrices")
    for case in scenario.cases:
        make_folder(folder / case)
        for number in range(scenario.drops):
            rho = stages.drop(case, number).rho
            text = "".join(" ".join(f"{value:.16e}" for value in row) + "\n" for row in rho)
            path = folder / case / f"rho{number + 1}.txt"
            if not path.exists():
                write_text(path, text)
            elif path.read_bytes() != text.encode():
                raise InputError(f"{path}: it holds another matrix, and is kept; use another --out")
            progress.advance(1)
    write_text(folder / SCENARIO_NAME, to_toml(scenario))


def _check_generated(scenario: Scenario) -> None:
    for name in ("matrices", "channels"):
        if getattr(scenario, name):
            raise KeyProblem(name, "this scenario takes its drops from files, so none is generated")
    for name in scenario.sweep:
        if group_of(name) == CHANNEL or name in (
            "seed",
            "spreading_factor",
            "antennas",
            "reference_loss_db",
        ):
            raise KeyProblem(
                f"sweep.{name}", f"it changes the matrices; pick one with --set {name}=..."
            )
