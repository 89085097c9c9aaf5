"""Whole runs of `paper`: one worker against two, locally and on Dask, and memory against drops."""

import argparse

from distributed import LocalCluster

from benchmarks.commands import timed
from benchmarks.published import CHECKOUT


def measure(*arguments: str) -> tuple[float, float]:
    return timed(CHECKOUT, "run", *arguments)[:2]


def on_dask(workers: int, *arguments: str) -> float:
    with LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        return measure(*arguments, "--scheduler", cluster.scheduler_address)[0]


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--drops", default="500")
    run = ["paper", "--drops", arguments.parse_args().drops]
    measure("quick")  # fills the cache of kernels
    (one, _), (two, peak) = (measure(*run, "--workers", count) for count in "12")
    print(
        f"local: {one:.0f} s and {two:.0f} s, {one / two:.2f} times; peak {peak:.0f} MB", flush=True
    )
    one, two = on_dask(1, *run), on_dask(2, *run)
    print(f"Dask: {one:.0f} s and {two:.0f} s, {one / two:.2f} times", flush=True)
    for drops in ("500", "5000"):
        _, peak = measure("quick", "--drops", drops, "--workers", "2", "--set", "users=[2,6]")
        print(f"{drops} drops: peak {peak:.0f} MB", flush=True)


if __name__ == "__main__":
    main()
