"""Every shipped scenario on a few drops, here and at another commit: are the tables the same?"""

import argparse
import tempfile

from benchmarks.commands import agree, timed, tree_of
from benchmarks.published import CHECKOUT


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("against", metavar="COMMIT")
    arguments.add_argument("scenarios", nargs="*", help="by default, all that both commits have")
    arguments.add_argument("--drops", type=int, default=2)
    options = arguments.parse_args()
    other = tree_of(options.against)
    names = options.scenarios or sorted(path.stem for path in other.glob("scenarios/*.toml"))
    differing = []
    with tempfile.TemporaryDirectory() as folder:
        for name in names:
            words = ["run", name, f"--drops={options.drops}", "--set=duration_s=1"]
            if name == "traffic":
                words = ["traffic", name, "--set=calls=50", "--set=replications=2"]
            old = timed(other, *words, NUMBA_CACHE_DIR=folder)
            new = timed(CHECKOUT, *words, NUMBA_CACHE_DIR=folder)
            changed = [k for k, text in old.tables.items() if not agree(text, new.tables[k])]
            verdict = f"{', '.join(changed)} DIFFER" if changed else "the same tables"
            print(f"{name}: {verdict}, {old.seconds / new.seconds:.2f} times as fast", flush=True)
            differing += changed
    raise SystemExit(bool(differing))


if __name__ == "__main__":
    main()
