"""Column generation (Shen et al. 2003; Shu et al. 2005), stabilised by a box around the duals."""

from locinv_conic.algorithms.decomposition.columns import fullness
from locinv_conic.algorithms.decomposition.master import Master
from locinv_conic.algorithms.decomposition.relaxation import Relaxation
from locinv_conic.tracker import Tracker

# Half the box, in units of each dual's scale.
_FIRST_WIDTH, _WIDEST = 0.01, 1e7


class Generation:
    """Alternates between the master LP and pricing for the relaxation's current node."""

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation, self.master, self.width = relaxation, Master(relaxation), _FIRST_WIDTH
        self.solved = False  # whether the master holds an optimal solution to read
        self.finished = False
        self._restart()

    def step(self, tracker: Tracker) -> None:
        """One round. `finished` says when more rounds could not spare the node its branching."""
        r, master = self.relaxation, self.master
        if fullness(r.columns) > 0.9:
            self._restart()
        master.set_box(r.node.duals, self.width * r.scale)
        solution = master.solve(tracker)
        self.solved, self.finished = solution is not None, solution is None
        if solution is None:
            return
        tracker.count("lp_rounds")
        before = r.value
        value = r.evaluate(solution.duals, solution.wanted)
        enough = 0.1 * min(tracker.cutoff - r.value, 0.02 * abs(r.value))
        promised, beyond = solution.value - r.value, 0.03 * solution.strain
        if promised + beyond <= enough:
            self.finished = True
        elif not master.add(r.new_columns()):
            self.finished = beyond <= 0.1 * enough or self.width > _WIDEST
            self.width *= 4
        elif promised <= 0.5 * enough or value > before + 0.5 * (solution.value - before):
            self.width = min(self.width * 2, _WIDEST)
        elif value < before:
            self.width *= 0.7

    def _restart(self) -> None:
        r = self.relaxation
        r.make_room()
        self.master.start()
        r.evaluate(r.node.duals)
        r.new_columns()
        self.master.add(r.promising(2 * len(r.node.duals) + 50))
