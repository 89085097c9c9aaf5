"""Writing a scenario's drops out as matrix files."""

import os
from pathlib import Path

from sicbase.errors import InputError
from sicsim.common.output import make_folder, write_text
from sicsim.common.progress import Progress
from sicsim.scenario.checking.effects import idle_keys, notes_on
from sicsim.scenario.checking.limits import check_channel
from sicsim.scenario.checking.problems import KeyProblem, located, source_of
from sicsim.scenario.files import (
    SCENARIO_NAME,
    ScenarioLike,
    load_scenario,
    shipped_scenarios,
    to_toml,
)
from sicsim.scenario.keys import Scenario
from sicsim.scenario.keys.conditions import Use
from sicsim.scenario.stages import Stages
from sicsim.store.folder import SUMMARY_NAME


def generate_files(source: ScenarioLike, out: str | os.PathLike[str], progress: Progress) -> None:
    scenario = load_scenario(source)
    folder = Path(out)
    stages = Stages(scenario)
    with located(source_of(scenario)):
        idle = _idle_keys(scenario)
        check_channel(stages, max(scenario.users))
    if (folder / SUMMARY_NAME).exists():
        raise InputError(f"{folder}: it holds a run's results; use another --out")
    for note in notes_on(idle):
        progress.note(note)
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
    write_text(folder / SCENARIO_NAME, to_toml(scenario, notes_on(idle)))


def _idle_keys(scenario: Scenario) -> dict[str, str]:
    """The keys without effect. Of a shipped scenario, which is for runs, only overrides count."""
    idle = idle_keys(scenario, Use("generate"))
    source = source_of(scenario)
    for name in scenario.sweep.keys() - idle.keys():
        raise KeyProblem(
            f"sweep.{name}", f"it changes the matrices; pick one with --set {name}=..."
        )
    if source.name not in shipped_scenarios():
        return idle
    overridden = {name.removeprefix("sweep.") for name in source.overridden}
    return {name: reason for name, reason in idle.items() if name in overridden}
