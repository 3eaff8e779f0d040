"""The cuts as plugins for any PySCIPOpt model.

Attach what you need, then call `optimize(model, *plugins)`: SCIP swallows an exception in a
callback, and this raises it.
"""

from cuts.scip.plugin import Plugin, optimize
from cuts.scip.stated import (
    ConcaveBound,
    Knapsack,
    attach_cover_separator,
    attach_polymatroid_handler,
    attach_polymatroid_separator,
)
from cuts.scip.strengthening import strengthen

__all__ = [
    "ConcaveBound",
    "Knapsack",
    "Plugin",
    "attach_cover_separator",
    "attach_polymatroid_handler",
    "attach_polymatroid_separator",
    "optimize",
    "strengthen",
]
