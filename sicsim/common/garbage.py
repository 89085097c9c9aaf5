"""Python's garbage collector, in the processes that are ours alone."""

import gc

_NEW_OBJECTS = 10_000  # between collections; Python's own default is 700


def collect_seldom() -> None:
    """Run the collector less often.

    Imports and drawing make many objects that stay alive, and each collection walks through them
    all.

    Much rarer collections would gain no more, and let arrays that are caught in cycles pile up.
    """
    gc.set_threshold(_NEW_OBJECTS)


def skip_last_collection() -> None:
    """Spare a process that is about to end one last walk through all of its objects."""
    gc.freeze()
