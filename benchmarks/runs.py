"""`sicsim run` from start to exit, against release 1: the first run, and then the main job."""

import tempfile

from benchmarks.common import parser
from benchmarks.releases import timed_run, trees


def compare(title: str, caches: dict[str, str], *arguments: str) -> None:
    old, new = (
        timed_run(tree, *arguments, NUMBA_CACHE_DIR=caches[name]) for name, tree in trees().items()
    )
    print(
        f"{title}: {new[0]:.1f} s and {new[1]:.0f} MB, where release 1 takes {old[0]:.1f} s and "
        f"{old[1]:.0f} MB: {old[0] / new[0]:.2f} times as fast. "
        f"The summaries {'are the same' if old[2] == new[2] else 'DIFFER'}",
        flush=True,
    )


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--drops", default="500")
    drops = arguments.parse_args().drops
    with tempfile.TemporaryDirectory() as old, tempfile.TemporaryDirectory() as new:
        caches = dict(zip(trees(), (old, new), strict=True))
        compare("quick, with nothing compiled", caches, "quick")
        compare("quick again", caches, "quick")
        compare("paper on one worker", caches, "paper", "--workers", "1", "--drops", drops)


if __name__ == "__main__":
    main()
