"""The paper's Table 1 for any matrices: each method's time, failures and gap."""

import os
from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral
from pathlib import Path

import numpy as np

import lopcc
from sicbase.errors import InputError
from sicbase.options import Options
from sicbase.tolerances import SAME_COST
from sicsim.common.output import Row
from sicsim.common.progress import Progress
from sicsim.files.accounts import Report
from sicsim.files.formats.reading import Hints
from sicsim.files.matrices.contents import Matrix
from sicsim.files.matrices.finding import mixed_kinds, scan_cases
from sicsim.radio.receiver.radio import Radio
from sicsim.store.results import Table, as_table

DEFAULT_SAMPLES = {"enumerate": 20, "mip": 3, "iterated-greedy": 5}
"""Matrices of each case for the slow methods. The others take all."""

_GREEDY_ITERATIONS = 4_000
DEFAULT_METHODS = ("exact", "enumerate", "mip", "grasp")


def solver_table(
    path: str | os.PathLike[str],
    *,
    users: Sequence[int] | None = None,
    methods: Sequence[str] = DEFAULT_METHODS,
    samples: Mapping[str, int] | None = None,
    time_limit: float = 10.0,
    radio: Radio | None = None,
    gap: float = 0.0,
) -> Table:
    """Compare the solvers on your matrices, as the paper's Table 1 and `sicsim table1` do.

    Args:
        path: a folder, zip or file of interference matrices. If there are several cases, each has a
            folder of its own.
        users: the problem sizes to solve. A size of n takes the first n users of each matrix.
        methods: the solvers to compare, from `lopcc.METHODS`.
        samples: maps a method to the number of each case's matrices that it is to solve. By default
            that is 20 for `enumerate`, 3 for `mip`, 5 for `iterated-greedy`, and all for the
            others.
        time_limit: the most seconds for each solve.
        radio: the targets, limits and noise. By default they are the paper's.
        gap: the row of `exact` is for solves that stop within this share of the optimum. Failures
            and speed-ups are still judged against the full proof.

    >>> import numpy as np
    >>> import sicsim
    >>> np.savetxt("rho.txt", [[4, 0.2], [0.2, 1]])
    >>> sicsim.solver_table("rho.txt", methods=["exact", "grasp"])["failures"].tolist()
    [0, 0]
    """
    rows = table_rows(
        Path(path),
        Hints(),
        radio or Radio(),
        limit=None,
        sizes=None if users is None else np.atleast_1d(users).tolist(),
        methods=np.atleast_1d(methods).tolist(),
        samples=samples or {},
        time_limit=time_limit,
        gap=gap,
        progress=Progress(),
    )
    return as_table(rows)


def table_rows(
    path: Path,
    hints: Hints,
    radio: Radio,
    *,
    limit: float | None,
    sizes: Sequence[int] | None,
    methods: Sequence[str],
    samples: Mapping[str, int],
    time_limit: float,
    gap: float,
    progress: Progress,
) -> list[Row]:
    """Solves run one at a time, so that they do not slow each other. `exact` is the reference."""
    for method in (*methods, *samples):
        if method not in lopcc.METHODS:
            raise InputError(f"unknown method {method!r}; choose from {', '.join(lopcc.METHODS)}")
    if not methods or not all(
        isinstance(k, Integral) and k > 0 for k in (*(sizes or ()), *samples.values())
    ):
        raise InputError("there must be a method, and user counts and samples must be 1 or more")
    if Options(gap=gap).gap and "exact" not in methods:
        raise InputError("the gap is for the method exact, which is not among the methods")
    report = Report(str(path))
    cases = {k: _usable(found, progress) for k, found in scan_cases(path, hints, report).items()}
    cases = {case: matrices for case, matrices in cases.items() if matrices}
    if not cases:
        raise InputError(f"{path}: none of its matrices can be read")
    everything = [matrix for matrices in cases.values() for matrix in matrices]
    progress.note(report.line())
    if len(kinds := {matrix.kind: matrix.name for matrix in reversed(everything)}) > 1:
        progress.note(mixed_kinds(kinds))
    smallest = min(matrix.grid.values.shape[1] for matrix in everything)
    sizes = sizes or sorted({*range(2, smallest + 1, 2), smallest})
    for matrix in everything:
        matrix.problem(radio, max(sizes))
    samples = DEFAULT_SAMPLES | dict(samples)
    progress.expect(len(cases) * len(sizes) * len(methods), 0, "rows")
    rows = []
    for case, matrices in cases.items():
        for users in sizes:
            problems = [matrix.problem(radio, users, limit) for matrix in matrices]
            for row in _compare(problems, methods, samples, time_limit, gap):
                rows.append({"case": case, "users": users} | row)
                progress.advance(1)
    return rows


def _usable(found: list[Matrix | InputError], progress: Progress) -> list[Matrix]:
    for each in found:
        if isinstance(each, InputError):
            progress.bad_input(str(each))
    return [each for each in found if isinstance(each, Matrix)]


def _compare(
    problems: list[lopcc.Problem],
    methods: Sequence[str],
    samples: Mapping[str, int],
    limit: float,
    gap: float,
) -> Iterator[Row]:
    needed = max(samples.get(method, len(problems)) for method in methods)
    references = [lopcc.solve(problem, time_limit=limit) for problem in problems[:needed]]
    for method in methods:
        sample = problems[: samples.get(method)]
        if method == "exact" and gap:
            results = [lopcc.solve(problem, time_limit=limit, gap=gap) for problem in sample]
        elif method == "exact":
            results = references[: len(sample)]
        else:
            # Left to itself, iterated greedy would use up the limit.
            iterations = _GREEDY_ITERATIONS if method == "iterated-greedy" else None
            results = [
                lopcc.solve(p, method, time_limit=limit, iterations=iterations) for p in sample
            ]
        yield {"method": method} | _statistics(results, references[: len(sample)], limit)


def _statistics(results: list[lopcc.Result], references: list[lopcc.Result], limit: float) -> Row:
    seconds = np.array([result.seconds for result in results])
    unproven = np.array([result.status in ("feasible", "unknown") for result in results])
    timed_out = unproven & (seconds >= 0.9 * limit)
    nodes = [result.nodes for result in results if result.nodes is not None]
    judged = any(each.status in ("optimal", "infeasible") for each in references)
    failures = 0
    gaps = []
    for result, reference, late in zip(results, references, timed_out, strict=True):
        if reference.status == "infeasible":
            failures += result.order is not None
        elif reference.status == "optimal" and result.cost is None:
            failures += not late
        elif reference.status == "optimal" and result.cost is not None:
            gap = result.cost / reference.cost - 1 if reference.cost else 0.0
            gaps.append(100 * gap if gap > SAME_COST else 0.0)
            failures += bool(gap > SAME_COST and not late)
    return {
        "sample": len(results),
        "time_limit_s": limit,
        "mean_s": float(seconds.mean()),
        "max_s": float(seconds.max()),
        "exact_speedup": float(seconds.sum() / sum(each.seconds for each in references)),
        "timeouts": int(timed_out.sum()),
        "failures": failures if judged else None,
        "mean_gap_percent": float(np.mean(gaps)) if gaps else None,
        "max_gap_percent": max(gaps, default=None),
        "mean_nodes": float(np.mean(nodes)) if nodes else None,
    }
