"""The paper's Table 1 for any matrices: each method's time, failures and gap."""

import math
import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from numbers import Integral
from pathlib import Path

import numpy as np

import lopcc
from sicbase.errors import InputError
from sicbase.options import Options
from sicbase.tolerances import SAME_COST
from sicsim.common.output import Row
from sicsim.common.progress import Progress
from sicsim.files.accounts import Report, some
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
        users: the problem sizes to solve. A size of n takes the first n users of each matrix
            that has so many. By default, rho is solved at every even size, and costs and weights
            are solved whole.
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
    rows, _ = table_rows(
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
) -> tuple[list[Row], str]:
    """The rows, and whether their sizes count "users" or "items".

    Solves run one at a time, so that they do not slow each other. `exact` is the reference.
    """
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
    noun = "users" if "rho" in kinds else "items"
    largest = max(everything, key=lambda matrix: matrix.size)
    largest.problem(radio, max(sizes) if sizes else None)
    for matrix in everything:  # so that a bad one is refused before any time is spent
        matrix.problem(radio, min(max(sizes), matrix.size) if sizes else None)
    for size in sizes or ():
        if smaller := [matrix.name for matrix in everything if matrix.size < size]:
            progress.note(
                f"the rows for {size} {noun} take the first {size} of each matrix, and leave out "
                f"those with fewer: {some(smaller)}"
            )
    groups = _by_case_and_size(cases, sizes)
    samples = DEFAULT_SAMPLES | dict(samples)
    progress.expect(len(groups) * len(methods), 0, "rows")
    rows: list[Row] = []
    for (case, users), matrices in groups.items():
        problems = [matrix.problem(radio, users, limit) for matrix in matrices]
        found = _compare(problems, methods, samples, time_limit, gap, progress)
        rows += [{"case": case, "users": users} | row for row in found]
    if not rows:
        raise InputError(f"{path}: none of these methods takes its problems")
    if any(row["proven"] < row["sample"] for row in rows):
        progress.note(
            f"exact did not prove every optimum within {time_limit:g} s (see the column proven). "
            "There, a gap is to the least cost that any method found, so the true gap may be "
            "larger, and no failure is counted. A longer --time-limit may prove more"
        )
    return rows, noun


def _by_case_and_size(
    cases: Mapping[str, list[Matrix]], sizes: Sequence[int] | None
) -> dict[tuple[str, int], list[Matrix]]:
    """Without `sizes`, rho is cut to each even size, and costs and weights stay whole."""
    everything = [matrix for matrices in cases.values() for matrix in matrices]
    smallest = min((matrix.size for matrix in everything if matrix.kind == "rho"), default=0)
    rho_sizes = {*range(2, smallest + 1, 2), smallest}
    groups: dict[tuple[str, int], list[Matrix]] = {}
    for case, matrices in cases.items():
        by_size = defaultdict(list)
        for matrix in matrices:
            for size in {*(sizes or (rho_sizes if matrix.kind == "rho" else [matrix.size]))}:
                if size <= matrix.size:
                    by_size[size].append(matrix)
        groups |= {(case, k): by_size[k] for k in sizes or sorted(by_size) if k in by_size}
    return groups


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
    progress: Progress,
) -> list[Row]:
    needed = max(samples.get(method, len(problems)) for method in methods)
    references = [lopcc.solve(problem, time_limit=limit) for problem in problems[:needed]]
    results = {}
    for method in methods:
        sample = problems[: samples.get(method)]
        try:
            if method == "exact" and not gap:
                results[method] = references[: len(sample)]
            else:
                results[method] = [_solve(problem, method, limit, gap) for problem in sample]
        except InputError as error:
            progress.note(f"{method} has no row for {problems[0].n} items: {error}")
        progress.advance(1)
    best_known = [math.inf] * len(references)
    for found in (references, *results.values()):
        for index, result in enumerate(found):
            if result.cost is not None:
                best_known[index] = min(best_known[index], result.cost)
    return [
        {"method": method} | _statistics(found, references[: len(found)], best_known, limit)
        for method, found in results.items()
    ]


def _solve(problem: lopcc.Problem, method: str, limit: float, gap: float) -> lopcc.Result:
    if method == "exact":
        return lopcc.solve(problem, time_limit=limit, gap=gap)
    # Left to itself, iterated greedy would use up the limit.
    iterations = _GREEDY_ITERATIONS if method == "iterated-greedy" else None
    return lopcc.solve(problem, method, time_limit=limit, iterations=iterations)


def _statistics(
    results: list[lopcc.Result],
    references: list[lopcc.Result],
    best_known: list[float],
    limit: float,
) -> Row:
    """Gaps are to the best known costs. Failures are counted only where the reference is proven."""
    seconds = np.array([result.seconds for result in results])
    unproven = np.array([result.status in ("feasible", "unknown") for result in results])
    timed_out = unproven & (seconds >= 0.9 * limit)
    nodes = [result.nodes for result in results if result.nodes is not None]
    proven = sum(each.status in ("optimal", "infeasible") for each in references)
    failures = 0
    gaps = []
    for result, reference, best, late in zip(
        results, references, best_known, timed_out, strict=False
    ):
        gap = None if result.cost is None else _gap(result.cost, best)
        if gap is not None:
            gaps.append(100 * gap)
        if reference.status == "infeasible":
            failures += result.order is not None
        elif reference.status == "optimal":
            failures += gap != 0 and not late
    return {
        "sample": len(results),
        "time_limit_s": limit,
        "mean_s": float(seconds.mean()),
        "max_s": float(seconds.max()),
        "exact_speedup": float(seconds.sum() / sum(each.seconds for each in references)),
        "timeouts": int(timed_out.sum()),
        "failures": failures if proven else None,
        "mean_gap_percent": float(np.mean(gaps)) if gaps else None,
        "max_gap_percent": max(gaps, default=None),
        "mean_nodes": float(np.mean(nodes)) if nodes else None,
        "proven": proven,
    }


def _gap(cost: float, best: float) -> float:
    """The share by which a cost is above the best, and 0 if the two count as the same."""
    if cost <= best * (1 + SAME_COST):
        return 0.0
    return cost / best - 1 if best else math.inf
