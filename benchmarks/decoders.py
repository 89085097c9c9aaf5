"""The decoders against IT++ (Debian's libitpp-dev), on one core."""

import argparse
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.published import YARDSTICKS
from sicsim.radio.coding.codes import ChannelCode

CODES = [("convolutional-1/2", 260), ("convolutional-1/3", 260)]
CODES += [("turbo", 320), ("turbo", 1296), ("turbo", 5114)]
_EBN0_DB, _BITS, _TURNS = 1.0, 1_000_000, 3


def bits_a_second(code: ChannelCode, count: int) -> float:
    generator = np.random.default_rng(0)
    deviation = np.sqrt(code.coded_bits / code.bits / 10 ** (_EBN0_DB / 10) / 2)
    llrs = generator.normal(
        1.0 - 2 * code.encode(generator.integers(2, size=(count, code.bits))), deviation
    )
    code.decode(llrs[:1])
    start = time.perf_counter()
    code.decode(llrs)
    return count * code.bits / (time.perf_counter() - start)


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    source = YARDSTICKS / "itpp_decoders.cpp"
    with tempfile.TemporaryDirectory() as folder:
        program, compiler = str(Path(folder) / "itpp"), os.environ.get("CXX", "g++")
        try:
            subprocess.run(
                [compiler, "-O2", source, "-litpp", "-o", program], check=True, capture_output=True
            )
        except (OSError, subprocess.CalledProcessError):
            print("Skipped: the yardstick needs a C++ compiler and IT++ (libitpp-dev).")
            return
        for name, size in CODES:
            code, count = ChannelCode(name, size), _BITS // size
            command = [program, name, str(size), str(_EBN0_DB), str(count // 5)]
            turns = [
                (
                    float(subprocess.check_output(command).split()[3]),
                    bits_a_second(code, count),
                    bits_a_second(code, 1),
                )
                for _ in range(_TURNS)
            ]
            theirs, ours, alone = np.median(turns, axis=0)
            print(
                f"{name}, {size} bits: {ours / 1e6:.1f} Mbit/s, {ours / theirs:.0f} times IT++'s "
                f"{theirs / 1e6:.2f}; one block alone, {alone / theirs:.1f} times"
            )


if __name__ == "__main__":
    main()
