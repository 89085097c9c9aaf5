import numpy as np
import pytest

import sicsim

_COMMON = {"cases": "async-scrambled", "allocators": ["ap", "sorted"], "symbols": 0}
_SERVICES = [{"name": "low", "snir_target_db": 4, "share": 2}, {"name": "high"}]
_KEYS = {
    "cell": {
        "users": [2, 4, 9],
        "drops": 30,
        "max_power": 1.8,
        "outage_target": 0.2,
        "symbols": 64,
    },
    "services": {"users": [3, 6], "drops": 20, "max_power": 0.3, "outages": "per-user"}
    | {"services": _SERVICES, "sweep": {"snir_target_db": [6, 10.5]}, "outage_target": 0.3},
    "network": {"sites": 7, "sectors": 3, "users": [1, 2], "drops": 3, "antennas": 2},
    "loop": {"power_control": "closed-loop", "users": [2], "drops": 4, "duration_s": 0.05}
    | {"speed_kmh": 3, "coding": "turbo", "block_bits": 200},
}
_KEYS["mix"] = _KEYS["loop"] | {
    "users": [3],
    "codes": "long",
    "block_ms": 10,
    "services": [
        {"name": "speech", "share": 2, "control_power_db": -5, "voice_activity": 0.5},
        {"name": "data", "spreading_factor": 8, "ebn0_db": 0},
    ],
}
_GAINS_DB = np.array([[3.0, -9], [-12, 6], [9, 0], [-np.inf, -np.inf]])  # no cell hears the last


@pytest.fixture(scope="session")
def users_run(tmp_path_factory):
    """A small run of each kind, by its name. Each is made when it is first asked for."""
    runs = {}

    def run(kind):
        if kind not in runs:
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr("sicsim.api.jobs.publish", lambda *_: None)
                runs[kind] = sicsim.run(
                    sicsim.Scenario(**_COMMON | _KEYS[kind]),
                    tmp_path_factory.mktemp("runs") / kind,
                    workers=1,
                    gains_db=_GAINS_DB if kind == "loop" else None,
                )
        return runs[kind]

    return run


@pytest.fixture(autouse=True)
def several_chunks(monkeypatch):
    """Even these small runs are then read in pieces."""
    monkeypatch.setattr("sicsim.study.series.CHUNK", 13)
