"""Plain reference versions and the published data, for tests to check against."""

import functools
import itertools
import os
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import lopcc
import sicsim
from benchmarks.published import ABSENT, CHECKOUT, matrices_folder, optima
from sicsim.report.figures.catalogue import subjects_of
from sicsim.study.opening import folder_tables

ROOT = CHECKOUT
UMTS = matrices_folder()
STORED_DATA = ROOT / "tests" / "sicsim" / "data"

needs_data = pytest.mark.skipif(UMTS is None, reason=ABSENT)

N0 = 0.50476587558415
EXAMPLE_H = np.array([[1, 0.8 + 0.3j, 0.2j], [0.1j, 0.6, 0.5 - 0.4j]])
CASES_FOLDER = STORED_DATA / "files"

# Code, block size, Eb/N0 in dB, BER, block error rate and wrong blocks, as IT++ gives them.
ITPP_RATES = [
    ("convolutional-1/3", 260, 1.0, 1.27e-2, 0.274, 548),
    ("convolutional-1/3", 260, 2.0, 9.8e-4, 0.0344, 413),
    ("convolutional-1/2", 260, 2.0, 2.95e-3, 0.0708, 566),
    ("turbo", 320, 1.0, 3.1e-3, 0.0365, 292),
    ("turbo", 1296, 0.6, 2.4e-3, 0.0583, 233),
]


def all_values(problem):
    """Every order, and its values by position."""
    orders = np.array(list(itertools.permutations(range(problem.n))))
    values = problem.weights[orders]
    for i in reversed(range(problem.n)):
        for j in range(i + 1, problem.n):
            values[:, i] += problem.costs[orders[:, i], orders[:, j]] * values[:, j]
    return orders, values


def brute_force(problem):
    """The least cost, or None if no order is within the limits."""
    orders, values = all_values(problem)
    costs = values.sum(axis=1)[np.all(values <= problem.limits[orders] * (1 + 1e-12), axis=1)]
    return costs.min() if len(costs) else None


def random_problem(rng, largest=7):
    """A small problem with zeros, ties, bad scaling or tight limits, at random."""
    n = int(rng.integers(1, largest + 1))
    weights, costs = rng.random(n), rng.exponential(rng.choice([0.1, 0.6, 3]), (n, n))
    style = rng.integers(6)
    if style == 0:
        weights, costs = rng.integers(0, 3, n), rng.integers(0, 3, (n, n))
    elif style == 1:
        costs *= rng.random((n, n)) < 0.4
    elif style in (2, 3):
        weights = 10 ** rng.uniform(-8, 0, n)
        weights = weights**3 if style == 3 else weights
        costs = (costs + costs.T) * weights[:, None] / weights
    free = lopcc.Problem(weights, costs)
    orders, values = all_values(free)
    pick = rng.integers(len(orders))
    tightest = values.max(axis=1).min()
    limits = [
        np.inf,
        tightest,
        tightest * (1 - 1e-9),
        tightest * rng.uniform(0.8, 1.5),
        values[pick][np.argsort(orders[pick])] * rng.uniform(0.9, 1.3, n),
        np.where(rng.random(n) < 0.5, np.inf, weights * rng.uniform(1, 4, n)),
    ]
    return lopcc.Problem(weights, costs, limits[rng.integers(len(limits))])


def radio_like(rng, n, limit=np.inf, spread_db=10):
    """A problem with the structure of the paper's."""
    weights = 10 ** (rng.uniform(-spread_db, 0, n) / 10) * 0.3
    overlap = rng.exponential(5 / n, (n, n))
    return lopcc.Problem(weights, (overlap + overlap.T) * weights[:, None] / weights, limit)


@functools.cache
def published():
    """Each row of optima.csv with its rho, read without the product's readers."""
    rows = optima()
    for row in rows:
        numbers = re.findall(r"\d\.\d+E[+-]\d+", (UMTS / row["file"]).read_text())
        row["rho"] = np.hstack(np.array(numbers, dtype=float).reshape(8, 16, 2))
    return rows


def paper_problem(rho, limit):
    own = np.diag(rho)
    return lopcc.Problem(0.625 * 0.50476587558415 / own**0.5, 10 * rho.T / own[:, None], limit)


def assert_alike_on_any_processor(folder, other):
    """The closed loop works in single precision, and each kind of processor rounds that its way.

    So its stored drops equal new ones only to about seven digits, also within one release.
    """
    for name in ("summary.csv", "capacity.csv"):
        tables = (pd.read_csv(each / name) for each in (folder, other))
        pd.testing.assert_frame_equal(*tables, rtol=1e-6, atol=0)


def read_table(path):
    """The rows of one of a run's CSV files, with None for what is empty."""
    frame = pd.read_csv(path)
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


def figures_in(folder, most=None):
    """The figures that a run draws by itself, by their names."""
    subjects = (each for each in subjects_of(folder_tables(folder)) if each.where == "files")
    return {each.name: sicsim.figure(folder, each.name) for each in list(subjects)[:most]}


def curves_of(axes):
    """The lines that have names, without the marks and levels beside them."""
    return [line for line in axes.lines if not line.get_label().startswith("_")]


def numbers_in(cell):
    """The value and the two ends that a table's cell gives, in either way of writing them."""
    found = [float(each) for each in re.findall(r"-?(?:\d[\d.]*(?:e-?\d+)?|inf)", cell)]
    return [found[0], found[0] - found[1], found[0] + found[1]] if "±" in cell else found


def python(*arguments, cwd, **variables):
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONUNBUFFERED"} | variables
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
