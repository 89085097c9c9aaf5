"""The command line: parse, call the library, print.

Commands import the library when they run, so that `--help` answers at once.
"""

from sicsim.common.garbage import collect_seldom, skip_last_collection
from sicsim.common.terminal import write_utf8_where_redirected
from sicsim.common.threads import load_libraries_with_one_thread


def main() -> None:
    """Exit with 0 for an answer, 2 for bad input, 130 for Ctrl-C and 1 if the machine fails us."""
    collect_seldom()
    write_utf8_where_redirected()
    load_libraries_with_one_thread()
    try:
        from sicsim.cli.app import run_app

        run_app()
    except KeyboardInterrupt:
        raise SystemExit(130) from None
    finally:
        skip_last_collection()
