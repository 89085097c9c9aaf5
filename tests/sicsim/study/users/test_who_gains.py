"""The single users of the scenario `paper`, against values that a separate script worked out."""

import numpy as np
import pandas as pd
import pytest

import sicsim

# In dB: the 5th, 50th and 95th percentile of a user's power, and its mean in each third of the
# radius.
ASYNC_SCRAMBLED = {
    "ap": [-13.35, 0.34, 7.73, 0.77, 3.76, 2.07],
    "sorted": [-15.24, -0.44, 7.53, 0.19, 3.26, 1.90],
    "jopco-exact": [-18.61, -2.56, 5.40, -3.63, 0.59, 1.44],
}
SYNC_UNSCRAMBLED = {
    "ap": [-13.56, 0.37, 7.72, 0.80, 3.76, 2.12],
    "jopco-exact": [-30.23, -7.06, 1.03, -11.50, -4.96, -1.64],
}


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("async-scrambled", ASYNC_SCRAMBLED),
        pytest.param("sync-unscrambled", SYNC_UNSCRAMBLED, marks=pytest.mark.exhaustive),
    ],
)
def test_sixteen_users_have_the_known_percentiles_and_bands(tmp_path, no_figures, case, expected):
    keys = {"users": 16, "cases": case, "allocators": list(expected), "symbols": 0}
    scenario = sicsim.load_scenario("paper", **keys)
    users = pd.DataFrame(sicsim.run(scenario, tmp_path, workers=1).by_user())
    for allocator, values_db in expected.items():
        kept = users[(users["allocator"] == allocator) & (users["outage"] == 0)]
        percentiles_db = np.percentile(10 * np.log10(kept["power"]), [5, 50, 95])
        means = kept.groupby(3 * kept["distance_m"] // scenario.radius_m)["power"].mean()
        assert [*percentiles_db, *10 * np.log10(means)] == pytest.approx(values_db, abs=0.01)
