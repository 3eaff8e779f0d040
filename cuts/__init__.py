"""Extended polymatroid and cover inequalities, on arrays and as plugins for any SCIP model.

The plugins are in `cuts.scip` and the cvxpy solver is in `cuts.cvxpy`, so that the array
functions load without either library.
"""

from cuts.cover import extend_cover, find_cover, minimal_cover
from cuts.lifting import lift_cover
from cuts.polymatroid import polymatroid_cut

__all__ = ["extend_cover", "find_cover", "lift_cover", "minimal_cover", "polymatroid_cut"]
