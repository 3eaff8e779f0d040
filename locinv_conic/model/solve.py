"""One solve of a model: by the model's own algorithm where that can take the additions."""

import math
from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from locinv_conic.algorithms.block_cuts import equip
from locinv_conic.algorithms.conflicts import (
    AddedRows,
    explain,
    hardest_rule_note,
    has_unreachable_rule,
)
from locinv_conic.algorithms.methods import ALGORITHMS
from locinv_conic.algorithms.second_opinion import check_other_solver
from locinv_conic.backends import search
from locinv_conic.errors import NotApplicableError
from locinv_conic.model.linear import LinearPart, Reading, linear_part
from locinv_conic.model.program import LazyProgram
from locinv_conic.options import Options
from locinv_conic.problems.additions import Additions
from locinv_conic.problems.base import Price
from locinv_conic.result import Result
from locinv_conic.solving import Watcher, result_of
from locinv_conic.tracker import Tracker

PROGRAM_METHODS = ("conic", "branch_and_cut")
# Of the time left, for a start that leaves some of the additions out.
_START_SHARE = 0.5


class _Solution(NamedTuple):
    """A design with the user's costs and variables, by name."""

    design: Any
    costs: dict[str, float]
    values: dict[str, float]


class Solve:
    """With `is_measured`, the program runs alone: nothing gives it a design or a bound."""

    def __init__(
        self, program: LazyProgram, options: Options, is_measured: bool, watcher: Watcher | None
    ) -> None:
        self.program, self.sketch, self.options = program, program.sketch, options
        self.is_measured = is_measured
        asked = options.method
        # The native model keeps the form that it was built in.
        self.is_other_form = asked in PROGRAM_METHODS and program.cones != (asked == "conic")
        needs_terms = self.is_other_form or not is_measured or options.solver
        reading = self.sketch.read() if needs_terms else None
        self.part = reading and linear_part(reading, len(program.problem.siting.sites))
        self.omission = _first_omission(self.part)
        if self.omission and options.method not in ("auto", *PROGRAM_METHODS):
            raise NotApplicableError(
                f"The method {options.method!r} takes linear constraints and costs over bounded "
                f"variables, but {self.omission}. Use 'auto', 'branch_and_cut' or 'conic'."
            )
        self.tracker = Tracker(self._price, options, watcher, self._least_cost())

    def run(self) -> Result:
        tracker, problem = self.tracker, self.program.problem
        obstacles = problem.obstacles()
        with tracker.catching_ctrl_c(), self.sketch.guarded():
            if obstacles or has_unreachable_rule(problem):
                tracker.raise_bound(math.inf)
            if self.omission or self.is_measured or self.options.method in PROGRAM_METHODS:
                self._by_program()
            elif not tracker.proved:
                self._by_algorithm(tracker, self.options.method)
            if tracker.status == "infeasible":
                obstacles = obstacles or self._conflict()
            elif tracker.design is None:
                tracker.notes += hardest_rule_note(problem, tracker)
        design, costs, values = self._best()
        result = result_of(self.program.problem, tracker, design, obstacles)
        return replace(result, user_costs=costs, user_values=values)

    def _by_algorithm(self, tracker: Tracker, method: str) -> None:
        assert self.part is not None
        problem, additions = self.program.problem, self.part.additions
        plain = Options(method, gap=self.options.gap, seed=self.options.seed)
        options = self.options if method in PROGRAM_METHODS else plain
        ALGORITHMS[problem.model].solve(problem, options, tracker, additions)

    def _by_program(self) -> None:
        program, tracker, asked = self.program, self.tracker, self.options.method
        if self.is_other_form:
            if not self.omission:
                self._by_algorithm(tracker, asked)
                return
            kind = "with" if program.cones else "without"
            tracker.notes.append(
                f"The native model is built {kind} cones, so {asked!r} cannot run."
            )
        tracker.method = "conic" if program.cones else "branch_and_cut"
        if asked == "auto" and not self.is_measured:
            tracker.method = f"auto: {tracker.method}"
            tracker.notes.append(f"The conic program was needed, because {self.omission}.")
        if not tracker.should_stop():
            program.set_regret_limits(tracker)
        start = None if self.is_measured or asked == "conic" else self._start()
        if (tracker.should_stop() and not program.is_built) or not program.can_build(tracker):
            return
        backend, decode = program.backend, program.formulation.decode
        tracker.count("build_seconds", program.build_seconds)
        if start is not None:
            self._complete(start)
        completed = None if start is None else tracker.design
        equip(backend, program.formulation, program.problem, tracker, self.options.seed)
        search(backend, tracker, lambda values, value_of: self._named(decode(values), value_of))
        if completed is not None and tracker.design is completed:
            self.sketch.show_completed()
        if self.part and not self.omission:
            aside = partial(self._by_algorithm, method="auto")
            check_other_solver(self.options, tracker, self._price, aside)

    def _start(self) -> Any:
        """Solve the linear part. It is a relaxation, so its bound holds if it has every cost.

        Returns its design, if that still has to be held against the other additions.
        """
        tracker, part = self.tracker, self.part
        if part is None or tracker.should_stop():
            return None
        if not self.omission:
            side = tracker.relaxed(self._price, share=_START_SHARE)
            self._by_algorithm(side, "auto")
            return None
        side = tracker.branch_off(self._linear_price, _START_SHARE, tracker.wanted_gap / 2)
        self._by_algorithm(side, "auto")
        if part.has_all_costs or side.status == "infeasible":
            tracker.raise_bound(min(side.bound, side.cutoff))
        return side.design

    def _complete(self, design: Any) -> None:
        def found(value_of: Callable[[Any], float]) -> None:
            self.tracker.offer(self._named(design, value_of))

        self.sketch.complete(design, self.tracker.branch_off(self._price, _START_SHARE, 0), found)

    def _conflict(self) -> list[str]:
        """Among the rules and the linear constraints, if those alone leave no design."""
        problem, reading = self.program.problem, self.part.reading if self.part else None
        reading = reading or self.sketch.read()
        if reading is None:
            return []

        def keeping(names: Collection[str]) -> Additions | None:
            rows = [row for row in reading.rows if row.name in names]
            return linear_part(Reading(rows, {}, {}, []), len(problem.siting.sites)).additions

        added = AddedRows(list(dict.fromkeys(row.name for row in reading.rows)), keeping)
        return explain(problem, self.tracker, added, is_proved=not reading.omissions)

    def _named(self, design: Any, value_of: Callable[[Any], float]) -> _Solution:
        costs = {name: value_of(cost) for name, cost in self.sketch.costs.items()}
        return _Solution(design, costs, {n: value_of(v) for n, v in self.sketch.variables.items()})

    def _best(self) -> _Solution:
        design, part = self.tracker.design, self.part
        if isinstance(design, _Solution):
            return design
        if design is None or part is None:
            self.sketch.show(None, {})
            return _Solution(None, {}, {})
        values = part.values(design) or {}
        self.sketch.show(design, values)
        named = {name: values[variable] for name, variable in part.reading.variables.items()}
        return _Solution(design, part.costs(design, values), named)

    def _price(self, design: Any) -> Price:
        if not isinstance(design, _Solution):
            return self._linear_price(design)
        price = self.program.problem.price(design.design)
        added = {f"added {name}": cost for name, cost in design.costs.items()}
        return Price(price.costs | added, price.violations)

    def _linear_price(self, design: Any) -> Price:
        price = self.program.problem.price(design)
        additions = self.part.additions if self.part else None
        return price if additions is None else additions.charged(price, design)

    def _least_cost(self) -> float:
        """The user's costs may be negative, and then 0 is no bound."""
        part = self.part
        if not self.sketch.costs:
            return 0.0
        if part and part.additions and part.has_all_costs:
            return min(part.additions.least_cost, 0.0)
        return -math.inf


def _first_omission(part: LinearPart | None) -> str | None:
    if part is None:
        return "the objective of model.native was changed"
    return part.omissions[0] if part.omissions else None
