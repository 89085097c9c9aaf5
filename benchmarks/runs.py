"""Whole commands from start to exit, and if asked, in turns with those of another commit."""

import argparse
import statistics
import tempfile
from pathlib import Path

import sicsim
from benchmarks.commands import Timing, agree, timed, tree_of
from benchmarks.published import CHECKOUT


def measure(tree: Path, words: list[str], cache: Path | None) -> Timing:
    """Without a `cache` of kernels, nothing is compiled yet."""
    with tempfile.TemporaryDirectory() as empty:
        return timed(tree, *words, NUMBA_CACHE_DIR=str(cache or empty))


def describe(turns: list[list[Timing]]) -> str:
    """Each turn has this checkout's timing, and then perhaps the other commit's."""
    ours = [turn[0] for turn in turns]
    seconds = statistics.median(each.seconds for each in ours)
    text = f"{seconds:.1f} s and {max(each.peak_mb for each in ours):.0f} MB"
    if len(turns[0]) == 1:
        return text
    ratios = [old.seconds / new.seconds for new, old in turns]
    text += f", {statistics.median(ratios):.2f} times as fast"
    text += f" ({min(ratios):.2f} to {max(ratios):.2f})"
    if ours[0].summary:
        same = all(agree(old.summary, new.summary) for new, old in turns)
        text += "; the summaries agree" if same else "; the summaries DIFFER"
    return text


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("--against", metavar="COMMIT")
    arguments.add_argument("--turns", type=int, default=3)
    options = arguments.parse_args()
    trees = [CHECKOUT, *([tree_of(options.against)] if options.against else [])]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sicsim.generate(sicsim.load_scenario("paper", drops=1), folder)
        caches = {tree: folder / f"cache-{number}" for number, tree in enumerate(trees)}
        for tree, cache in caches.items():
            measure(tree, ["run", "quick"], cache)
        for title, words, compiled in (
            ("the first solve", ["solve", str(folder / "async-scrambled" / "rho1.txt")], False),
            ("the first quick", ["run", "quick"], False),
            ("quick again", ["run", "quick"], True),
            ("paper on two workers", ["run", "paper", "--workers", "2"], True),
            ("paper on one worker", ["run", "paper", "--workers", "1"], True),
        ):
            turns = [
                [measure(tree, words, caches[tree] if compiled else None) for tree in trees]
                for _ in range(options.turns)
            ]
            print(f"{title}: {describe(turns)}", flush=True)


if __name__ == "__main__":
    main()
