"""The plugins of a program in SCIP: its cuts, and its rounding heuristic."""

from collections.abc import Callable, Collection
from typing import Any

from cuts.correlated import CorrelatedSeparation
from cuts.scip.norms import enforce_limits
from cuts.scip.plugin import Plugin, Rounds
from cuts.scip.separators import separate
from cuts.structure import Limit
from locinv_conic.backends.families import root_limits, separations, small_cone_limits
from locinv_conic.backends.rounding import Rounding
from locinv_conic.formulations.program import Program, SiteColumns
from locinv_conic.tracker import Tracker

# Further rounds gain less than branching does. Block cuts leave little to gain at the root.
_ON_NORMS, _AFTER_BLOCK_CUTS, _ON_COVERS = Rounds(tree=8), Rounds(15, 8), Rounds(20, 1)


class Plugins:
    def __init__(
        self,
        model: Any,
        x: list[Any],
        program: Program,
        families: Collection[str],
        root_only: bool,
        dense: list[Limit],
    ) -> None:
        self._model, self._x, self._program = model, x, program
        by_cuts = "polymatroid" in families
        self._limits = root_limits(program) + small_cone_limits(program) + dense if by_cuts else []
        self._separations = list(separations(program, families, has_handler=by_cuts))
        on_norms = _AFTER_BLOCK_CUTS if "block" in families else _ON_NORMS
        self._on_norms, self._on_covers = on_norms.where(root_only), _ON_COVERS.where(root_only)
        self._cutting = self._attach(model, x)
        self.rounding: Rounding | None = None

    @property
    def lacks_rounding(self) -> bool:
        """Without the cuts' handler, SCIP's own heuristics see the whole program."""
        return bool(self._limits) and self.rounding is None

    def add_rounding(self, by_site: SiteColumns, lighten: Callable[[Any], None]) -> None:
        """`lighten` takes from a copy of the model what the cuts make needless."""

        def equip(copy: Any, x: list[Any]) -> list[Plugin]:
            lighten(copy)
            return self._attach(copy, x)

        self.rounding = Rounding(self._x, self._program, by_site, equip)
        self.rounding.include(self._model)

    def are_healthy(self) -> bool:
        return not any(plugin and plugin.error for plugin in (*self._cutting, self.rounding))

    def report(self, tracker: Tracker) -> None:
        """Raise a callback's exception, or count what was done since the last report."""
        for plugin in filter(None, (*self._cutting, self.rounding)):
            plugin.raise_error()
            work = "rounding" if plugin is self.rounding else "separation"
            tracker.count(f"{work}_seconds", plugin.seconds)
            for family, number in plugin.cuts.items():
                tracker.count(f"{family}_cuts", number)
            plugin.seconds = 0.0
            plugin.cuts.clear()

    def _attach(self, model: Any, x: list[Any]) -> list[Plugin]:
        plugins: list[Plugin] = []
        if self._limits:
            plugins.append(enforce_limits(model, x, self._limits, self._on_norms))
        for separation in self._separations:
            # Beside polymatroid cuts, correlated ones only save SCIP some tangents.
            is_on_norms = isinstance(separation, CorrelatedSeparation) and not self._limits
            rounds = self._on_norms if is_on_norms else self._on_covers
            plugins.append(separate(model, x, separation, rounds))
        return plugins
