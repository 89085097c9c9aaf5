import numpy as np
import pytest
from scipy.io import loadmat

import sicsim

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.fixture
def results(tmp_path, small):
    return sicsim.run(small(sweep={"snir_target_db": [6, 10]}), tmp_path / "run", workers=1)


def test_exports_hold_every_drop_in_full(tmp_path, results, rows_of):
    records = results.records(per_user=True)
    for name in ("drops.csv", "drops.mat"):
        sicsim.export(results.folder, tmp_path / name)
    rows, matlab = rows_of(tmp_path / "drops.csv"), loadmat(tmp_path / "drops.mat", squeeze_me=True)
    assert len(rows) == 2 * 2 * 12 * 4
    assert [float(row["total_power"]) for row in rows] == records["total_power"].tolist()
    assert list(map(float, rows[-1]["powers"].split())) == records["powers"][-1].tolist()
    assert np.array_equal(matlab["powers"], records["powers"], equal_nan=True)
    assert matlab["allocator"].tolist() == records["allocator"].tolist()
    assert matlab["snir_target_db"].tolist() == records["snir_target_db"].tolist()


def test_replay_counts_the_stored_errors_again(results):
    replay = sicsim.replay(results.folder, 7, users=5, at={"snir_target_db": 6.0})
    records = results.records(per_user=True)
    rows = (records["drop"] == 7) & (records["users"] == 5) & (records["snir_target_db"] == 6)
    assert records["user_errors"][rows].sum() > 0
    assert np.array_equal(list(replay.bit_errors.values()), records["user_errors"][rows])
    assert replay.snir["jopco-exact"] == pytest.approx(10**0.6)
    with pytest.raises(sicsim.InputError, match=r"drop 12 .* is not stored"):
        sicsim.replay(results.folder, 12)
    with pytest.raises(sicsim.InputError, match="no such point"):
        sicsim.replay(results.folder, at={"snir_target_db": 7})
