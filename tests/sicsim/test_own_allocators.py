import numpy as np
import pytest

import sicsim

pytestmark = pytest.mark.usefixtures("no_figures")


def like_sorted(rho, radio):
    order = np.argsort(-np.diag(rho))
    powers = radio.problem(rho).values(order)
    rho[:] = radio.max_power[:] = 0  # which must not reach the other allocators
    return order, powers


def test_a_function_joins_the_comparison(tmp_path, small):
    scenario = small(allocators=["mine", "sorted"], max_power=np.inf)
    summary = sicsim.run(scenario, tmp_path, workers=1, allocators={"mine": like_sorted}).summary
    for column in ("mean_power", "bit_errors", "power_ratio_db"):
        assert summary[column][0::2].tolist() == summary[column][1::2].tolist()


def test_an_entry_point_joins_it_too(tmp_path, small, monkeypatch):
    (tmp_path / "plugin.py").write_text(
        "def flat(rho, radio):\n    return range(len(rho)), [0.5] * len(rho)\n"
    )
    about = tmp_path / "plugin-1.dist-info"
    about.mkdir()
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: plugin\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[sicsim.allocators]\nflat = plugin:flat\n")
    monkeypatch.syspath_prepend(tmp_path)
    summary = sicsim.run(small(allocators=["flat"]), tmp_path / "out", workers=1).summary
    assert summary["mean_power"].tolist() == [1.0, 2.5]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda rho, radio: None, "must return two arrays"),
        (lambda rho, radio: ([0, 0], [1, 1]), "0 to 1 once each"),
        (lambda rho, radio: ([0.5, 1.5], [1, 1]), "0 to 1 once each"),
        (lambda rho, radio: ([0, 1], [1]), "not 2 real numbers"),
        (lambda rho, radio: ([0, 1], [1, np.nan]), "power nan for user 1"),
        (lambda rho, radio: ([0, 1], [-1, 1]), "power -1 for user 0"),
        (lambda rho, radio: ([0, 1], [11, 1]), "its limit 10"),
        (lambda rho, radio: 1 / 0, "raised ZeroDivisionError"),
    ],
)
def test_output_is_checked(tmp_path, small, function, message):
    with pytest.raises(sicsim.InputError, match=f"drop 0, 2 users: allocator bad .*{message}"):
        sicsim.run(small(), tmp_path, workers=1, allocators={"bad": function})


def test_changed_code_does_not_resume_old_results(tmp_path, small):
    sicsim.run(small(users=2), tmp_path, workers=1, allocators={"x": lambda *_: ([0, 1], [1, 1])})
    with pytest.raises(sicsim.InputError, match="the code of the allocator x"):
        sicsim.run(small(users=2), tmp_path, allocators={"x": lambda *_: ([0, 1], [2, 2])})
