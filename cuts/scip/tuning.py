"""How hard to cut, what to branch on, and the settings of SCIP that suit the cuts."""

from collections.abc import Sequence

import numpy as np

from cuts._arrays import Bools
from cuts.scip.plugin import Rounds

COVER_ROUNDS = Rounds(10, 0)
# Further rounds each add a dense row, and gain less than branching does.
_ON_NORMS, _BEFORE_BRANCHING_ON_SUMS, _IN_KNAPSACKS = Rounds(30, 5), Rounds(10, 3), Rounds(15, 1)
# Branching on several sums multiplies their branches.
_MOST_SUMS = 3
# On the polymatroid cuts' dense rows, these take most of the time if they run in every round.
_SLOW_SEPARATORS = ("aggregation", "gomory", "zerohalf")
WITH_ROOTS = {
    **{f"separating/{name}/freq": 0 for name in _SLOW_SEPARATORS},
    **{f"separating/{name}/maxroundsroot": 3 for name in _SLOW_SEPARATORS},
    "separating/rlt/freq": -1,
    # These trees are small, and each of the four can take longer than all of one.
    "branching/relpscost/maxreliable": 1,
    "heuristics/mpec/freq": -1,
    "heuristics/undercover/freq": -1,
    "presolving/maxrestarts": 0,
}


def search_plan(in_knapsack: Sequence[bool]) -> tuple[Bools, Rounds]:
    """The roots whose sums to branch on, and the rounds of polymatroid cuts."""
    # In a knapsack beside others, a root is better served by cuts than by its range.
    branched = ~np.array(in_knapsack, dtype=bool) | (len(in_knapsack) == 1)
    if 0 < branched.sum() <= _MOST_SUMS:
        return branched, _BEFORE_BRANCHING_ON_SUMS
    return np.zeros_like(branched), _IN_KNAPSACKS if all(in_knapsack) else _ON_NORMS
