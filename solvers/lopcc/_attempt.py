"""One pass through the search tree, by one thread or several, and what it proves."""

from dataclasses import dataclass, field

from lopcc._kernels.tree import BEST_COST, LEVEL, UNPLANTED, Tree
from sicbase.arrays import Ints


@dataclass
class Attempt:
    """An attempt to find an order that costs less than both the goal and the best order so far.

    Each thread walks a tree of its own, which has its own cost to beat. That only ever falls: when
    the tree finds an order, and between slices, when it hears of the best order so far.

    Attributes:
        goal: infinite if the attempt is to prove the best order.
        trees: by thread. None is ever removed, since `least_to_beat` needs them all.
        board: where the trees mark the nodes that they have finished, if they are several.
    """

    goal: float
    trees: dict[int, Tree] = field(default_factory=dict)
    board: Ints | None = None

    def least_to_beat(self) -> float:
        """Once any tree is done, no order costs less than the wanted share of this.

        That tree's own cost to beat proves nothing, because it has skipped the nodes that others
        had marked. Those may have had a lower cost to beat, from an order that they have not even
        reported yet. A tree writes that cost before it writes the mark, so it can be seen here.
        """
        return min(float(tree.numbers[BEST_COST]) for tree in self.trees.values())


def open_bound(tree: Tree) -> float:
    """The root's bound, with what the open nodes have proven so far passed up to it.

    It holds whatever the cost to beat, since a node that is dropped or skipped passes up only its
    own bound. The tree must be between two slices, and not done.
    """
    bound, level = 0.0, int(tree.progress[LEVEL])
    if level == UNPLANTED:
        return bound
    for m in range(level + 1, tree.n + 1):
        bounds, item = tree.bounds["lanes"][m].astype(float), tree.branch[m]
        weight = float(tree.weights["lanes"][m, item])
        bounds[item] = max(bounds[item], (weight + bound) * tree.safety)
        bound = min(float(bounds.min()), tree.largest)
    return bound
