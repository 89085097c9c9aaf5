import pytest

import sicsim

_CASE = "async-scrambled"
_SERVICES = [{"name": "low", "snir_target_db": 2, "share": 2}, {"name": "high"}]
_CURVES = [
    {"name": "Rake", "allocator": "sorted", "cancellation": "none"},
    {"name": "SIC", "allocator": "sorted"},
    {"name": "Best", "allocator": "jopco-grasp"},
]
_KEYS = {
    "cell": {
        "users": [2, 4, 6],
        "drops": 9,
        "symbols": 200,
        "cases": [_CASE, "sync-unscrambled"],
        "allocators": ["ap", "sorted"],
        "shannon_limit": True,
        "coding": "convolutional-1/2",
        "block_bits": 20,
        "services": _SERVICES,
        "sweep": {"snir_target_db": [4.0, 6.0]},
    },
    "network": {
        "sites": 7,
        "users": [1, 2, 4],
        "drops": 3,
        "symbols": 0,
        "cases": _CASE,
        "allocators": ["ap", "sorted"],
        "noise_dbm": -30,
        "max_power_dbm": 21,
        "min_distance_m": 50,
    },
    "loop": {
        "power_control": "closed-loop",
        "users": [2, 6],
        "drops": 3,
        "duration_s": 0.05,
        "speed_kmh": 3,
        "cases": _CASE,
        "coding": "turbo",
        "block_bits": 200,
        "allocators": ["sorted", "jopco-grasp"],
        "curves": _CURVES,
        "sweep": {"cancellation": ["none", "decided"], "power_step_db": [0.5, 1.0]},
    },
    "search": {
        "outages": "per-user",
        "stop_capacity_width": 9,
        "drops": 8,
        "symbols": 0,
        "spreading_factor": 8,
        "cases": _CASE,
        "allocators": ["ap", "sorted"],
        "sweep": {"snir_target_db": [6.0, 8.0]},
    },
    "traffic": {
        "offered_loads": [1, 4.5, 9],
        "calls": 40,
        "replications": 3,
        "max_power": 2.5,
        "cases": _CASE,
        "allocators": ["ap", "sorted"],
    },
}


@pytest.fixture(scope="session")
def run_of(tmp_path_factory):
    """A small run of each kind, by its name. Each is made when it is first asked for."""
    runs = {}

    def run(kind):
        if kind not in runs:
            command = sicsim.run_traffic if kind == "traffic" else sicsim.run
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr("sicsim.api.jobs.publish", lambda *_: None)
                folder = tmp_path_factory.mktemp("runs") / kind
                runs[kind] = command(sicsim.Scenario(**_KEYS[kind]), folder, workers=1)
        return runs[kind]

    return run
