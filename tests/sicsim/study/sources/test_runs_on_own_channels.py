import json
import shutil

import numpy as np
import pytest
from scipy.io import savemat

import sicsim
from benchmarks.published import ray_traced_channels
from tests.support import EXAMPLE_H

pytestmark = [
    pytest.mark.usefixtures("no_figures"),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]

TAPS = np.random.default_rng(0).normal(size=(6, 5, 2, 3, 2)).view(complex)[..., 0]

WRITERS = {
    "h.npy": lambda path: np.save(path, EXAMPLE_H),
    "h.npz": lambda path: np.savez(path, H=EXAMPLE_H, other=np.eye(2)),
    "h.mat": lambda path: savemat(path, {"H": EXAMPLE_H, "positions": np.ones((3, 2))}),
    "numpy.txt": lambda path: np.savetxt(path, EXAMPLE_H),
    "matlab.csv": lambda path: path.write_text("1+0i,0.8+0.3i,0+0.2i\n0+0.1i,0.6+0i,0.5-0.4i\n"),
    "typed.txt": lambda path: path.write_text("H = [1 0.8 + 0.3i 0.2i;\n0.1i 0.6 0.5 - 0.4i];\n"),
    "german.csv": lambda path: path.write_text("a;b;c\n1;0,8+0,3j;0,2j\n0,1j;0,6;0,5-0,4j\n"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_form_solves_to_the_small_example(cli, tmp_path, name):
    WRITERS[name](tmp_path / name)
    flags = "--kind channels --filter mmse --snir-target-db 0 --noise-density 0.1 --json"
    answer = json.loads(cli("solve", name, *flags.split()).stdout)
    assert (answer["status"], answer["order"]) == ("optimal", [0, 1, 2])
    assert (answer["cost"], answer["shannon_bound"]) == pytest.approx((0.49567637, 0.4950736))
    refused = cli("solve", name, *(["--variable", "H"] if name in ("h.npz", "h.mat") else []))
    assert (refused.exit_code, "--kind channels" in refused.stderr) == (2, True)


def test_axes():
    assert np.array_equal(
        sicsim.read_channels(TAPS.transpose(3, 0, 2, 1), "tap,drop,antenna,user"), TAPS
    )
    assert np.array_equal(sicsim.read_channels(TAPS[:1, :, :1], ["Users", "taps"]), TAPS[:1, :, :1])


@pytest.mark.parametrize(
    ("given", "axes", "message"),
    [
        (TAPS, None, r"shape \(6, 5, 2, 3\) .* --axes"),
        (TAPS, "drop,user,antenna", "does not fit"),
        (TAPS[0, 0], "drop,user,antenna", "does not fit"),
        (TAPS, "drop,user,user,tap", "at most once"),
        ([[1, np.nan]], None, "antenna 0, user 1 .* not a finite number"),
        ([[1e-90, 1]], None, "rescale"),
        ([[1], [1, 2]], None, "array of numbers"),
        (np.ones((1, 2001)), None, "over the limit of 2,000"),
        ("0,1,2\n1+1j,2.5,3\n", None, "counts up"),
        ("1. +2.j 3. +4.j\n1. +2.j 3. -4.j\n", None, "one number or two"),
    ],
)
def test_bad_channels(tmp_path, given, axes, message):
    if isinstance(given, str):
        (tmp_path / "h.txt").write_text(given)
    with pytest.raises(sicsim.InputError, match=message):
        sicsim.read_channels(tmp_path / "h.txt" if isinstance(given, str) else given, axes)


def test_vectors_are_not_spread_and_their_ber_is_counted(tmp_path, small):
    keys = {
        "allocators": ["jopco-exact"],
        "filter": "mmse",
        "cancellation": "perfect",
        "symbols": 20_000,
    }
    scenario = small(**keys, snir_target_db=0, noise_density=0.1, users=3)
    summary = sicsim.run(scenario, tmp_path, workers=1, channels=EXAMPLE_H).summary
    assert (summary["case"][0], summary["mean_power"][0]) == ("channels", pytest.approx(0.49567637))
    assert summary["ber"] == pytest.approx(summary["ber_predicted"], rel=0.04)


@pytest.mark.parametrize("as_file", [False, True])
def test_channels_are_stored_so_a_moved_run_carries_on_and_replays(tmp_path, small, as_file):
    np.save(tmp_path / "h.npy", TAPS)
    given = {"channels": tmp_path / "h.npy" if as_file else TAPS, "axes": "drop,user,antenna,tap"}
    first = sicsim.run(small(sweep={"antennas": [1, 2]}), tmp_path / "a", workers=1, **given)
    before, records = (first.folder / "summary.csv").read_bytes(), first.records()
    with pytest.raises(sicsim.InputError, match="drop 0 is not the stored one"):
        sicsim.run(first.scenario, first.folder, **given | {"channels": 2 * TAPS})
    (tmp_path / "h.npy").unlink()
    folder = shutil.move(first.folder, tmp_path / "b")
    sicsim.run(sicsim.load_results(folder).scenario, folder, workers=1)
    assert (folder / "summary.csv").read_bytes() == before
    replay = sicsim.replay(folder, 5, at={"antennas": 2})
    assert [errors.sum() for errors in replay.bit_errors.values()] == records["bit_errors"][
        -4:
    ].tolist()
    assert replay.rho.diagonal() == pytest.approx(
        np.sum(abs(TAPS[5]) ** 2, axis=(1, 2)) ** 2, rel=0.6
    )


def test_a_zero_channel_is_an_outage(tmp_path, small):
    channels = TAPS[..., 0].copy()
    channels[2, 1] = 0
    for outages in ("exclude", "include"):
        scenario = small(users=2, outages=outages, shannon_limit=True, max_power=1e6)
        results = sicsim.run(
            scenario, tmp_path / outages, workers=1, channels=channels, axes="drop,user,antenna"
        )
        assert np.all(results.summary["outages"] == 1)
        assert np.all(results.summary["bits"] == 1024 * (6 if outages == "include" else 5))


@pytest.mark.skipif(not ray_traced_channels(), reason="the ray-traced channels are absent")
def test_ray_traced_channels(cli, rows_of, tmp_path):
    flags = ["--channels", ray_traced_channels(), "--axes", "drop,user,antenna,tap"]
    keys = (
        "noise_dbm=-103 max_power_dbm=21 filter=mmse shannon_limit=true users=8 allocators=sorted"
    )
    result = cli(
        "run", "quick", *flags, "--drops", 4, "--workers", 1, *(f"--set={k}" for k in keys.split())
    )
    assert result.exit_code == 0, result.stderr
    for row in rows_of(tmp_path / "results/quick-channels/summary.csv"):
        assert 0 < float(row["shannon_ratio_db"]) - float(row["power_ratio_db"]) < 0.3
        assert 3e-4 < float(row["ber"]) < 2e-3
