"""A UMTS uplink with successive interference cancellation.

The names in `__all__` are the public interface. The modules behind them may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sicbase.errors import InputError
    from sicsim.allocation.cell import Allocation
    from sicsim.allocation.registry import allocate
    from sicsim.channel.drop import Drop, make_drop
    from sicsim.figures.drop import draw_replay
    from sicsim.figures.publish import plot
    from sicsim.formats.sources import read_rho
    from sicsim.receiver.radio import Radio
    from sicsim.runs import generate, run, run_traffic
    from sicsim.scenario.files import copy_scenario, load_scenario
    from sicsim.scenario.keys import Scenario
    from sicsim.store.export import export
    from sicsim.store.results import Results, load_results
    from sicsim.studies.replay import Replay, replay
    from sicsim.studies.table1 import solver_table

    __version__: str

__all__ = [
    "Allocation",
    "Drop",
    "InputError",
    "Radio",
    "Replay",
    "Results",
    "Scenario",
    "allocate",
    "copy_scenario",
    "draw_replay",
    "export",
    "generate",
    "load_results",
    "load_scenario",
    "make_drop",
    "plot",
    "read_rho",
    "replay",
    "run",
    "run_traffic",
    "solver_table",
]

# Imported on first use, so that `sicsim --help` waits for neither Numba nor Matplotlib.
_HOMES = {
    "lopcc": ("InputError",),
    "sicsim.allocation.cell": ("Allocation",),
    "sicsim.receiver.radio": ("Radio",),
    "sicsim.allocation.registry": ("allocate",),
    "sicsim.store.export": ("export",),
    "sicsim.studies.replay": ("Replay", "replay"),
    "sicsim.store.results": ("Results", "load_results"),
    "sicsim.studies.table1": ("solver_table",),
    "sicsim.channel.drop": ("Drop", "make_drop"),
    "sicsim.figures.drop": ("draw_replay",),
    "sicsim.figures.publish": ("plot",),
    "sicsim.formats.sources": ("read_rho",),
    "sicsim.runs": ("generate", "run", "run_traffic"),
    "sicsim.scenario.files": ("copy_scenario", "load_scenario"),
    "sicsim.scenario.keys": ("Scenario",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("sicsim")
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(module), name)
        raise AttributeError(f"module 'sicsim' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
