"""Reading time for each entry, which should not grow with the size of the matrix."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

import sicsim
from sicbase.arrays import Floats


def as_gams(rho: Floats) -> str:
    lines = []
    for start in range(0, len(rho), 10):
        lines.append(" ".join(f"i{k + 1}" for k in range(start, start + 10)))
        for index, row in enumerate(rho[:, start : start + 10]):
            lines.append(f"i{index + 1} " + " ".join(f"{value:E}" for value in row))
    return "\n".join(lines) + ";\n"


def as_csv(rho: Floats) -> str:
    return "\n".join(";".join(f"{value:E}" for value in row) for row in rho).replace(".", ",")


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    read = sicsim.read_rho
    with tempfile.TemporaryDirectory() as folder:
        for n in (100, 500, 2000):
            for name, write in (("GAMS", as_gams), ("CSV with decimal commas", as_csv)):
                path = Path(folder) / "rho.txt"
                path.write_text(write(np.random.default_rng(0).random((n, n)) + 1))
                start = time.perf_counter()
                read(path)
                each_us = (time.perf_counter() - start) / n**2 * 1e6
                print(f"{name}, {n} users: {each_us:.1f} µs an entry")


if __name__ == "__main__":
    main()
