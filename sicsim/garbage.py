"""Python's garbage collector, in the processes that are ours alone."""

import gc

_NEW_OBJECTS = 10_000  # between collections; Python's own default is 700


def collect_seldom() -> None:
    """Imports and drawing make many objects that live on, and each collection walks through them.

    Much rarer collections would gain no more, and let arrays that are caught in cycles pile up.
    """
    gc.set_threshold(_NEW_OBJECTS)


def skip_last_collection() -> None:
    """For a process that is about to end, which would first walk through all objects again."""
    gc.freeze()
