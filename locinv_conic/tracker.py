"""The state of a solve that every method reports to: best design, bound, clock and counts."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, NamedTuple

from locinv_conic.options import SMALLEST_GAP, Options
from locinv_conic.problems.base import Price


class Progress(NamedTuple):
    """A moment in a solve. `objective` is None until there is a design."""

    seconds: float
    objective: float | None
    bound: float
    gap: float | None


class Tracker:
    """Keeps the cheapest design that the evaluator accepts, and the best bound.

    Methods call `offer` and `raise_bound` as they go and poll `should_stop`, so whenever a solve
    ends there is a checked design and a valid bound to return.
    """

    # Spent on kernels and on imports so far in this process. Every tracker's clock stands still
    # meanwhile: they are paid once, and would leave a first solve no time to search.
    compiling_seconds: ClassVar[float] = 0.0
    importing_seconds: ClassVar[float] = 0.0
    is_compiling: ClassVar[bool] = False

    def __init__(
        self,
        price: Callable[[Any], Price],
        options: Options,
        on_progress: Callable[[Progress], None] | None = None,
        least_cost: float = 0.0,
    ) -> None:
        self.price = price
        self.method = options.method  # "auto" adds what it chose
        self.wanted_gap = max(options.gap, SMALLEST_GAP)
        self._started, self._compiled_before = clock(), Tracker.compiling_seconds
        self._time_limit = math.inf if options.time_limit is None else options.time_limit
        self.design: Any = None
        self.objective = math.inf
        self.bound = least_cost
        self.statistics: dict[str, Any] = {}
        self.notes: list[str] = []
        self.history: list[Progress] = []
        self.timed_out = False
        self.refuted = False
        self.node_limit = math.inf  # a search stops once `statistics` counts more nodes
        self._least_cost, self._rounding = least_cost, 0.0
        self._interrupt = threading.Event()
        self._on_progress = on_progress

    def offer(self, design: Any) -> bool:
        """Keep the design if it is feasible and the cheapest so far; say if it was feasible."""
        price = self.price(design)
        if price.violations:
            return False
        if price.total < self.objective:
            self.design, self.objective = design, price.total
            self._rounding = SMALLEST_GAP * sum(map(abs, price.costs.values()))
            self.check_bound(self.bound)
            self._record()
        return True

    def raise_bound(self, bound: float) -> None:
        """Take a proved lower bound on all designs. Infinity says that there are none.

        A search that has cut the incumbent off must not claim more than the incumbent costs.
        """
        self.check_bound(bound)
        bound = min(bound, self.objective)
        if bound > self.bound and not self.refuted:
            self.bound = float(bound)
            self._record()

    def check_bound(self, bound: float) -> None:
        """Distrust the search if a bound that it claims for all designs is above the best one.

        Rounding may account for `SMALLEST_GAP` of the design's costs, and for no more.
        """
        if self.refuted:
            return
        if self.objective > self._least_cost and bound > self.objective + self._rounding:
            claim = f"the bound {bound:,.10g}" if bound < math.inf else "that no design exists"
            self.notes.append(
                f"The solver claimed {claim}, but a checked design costs {self.objective:,.10g}. "
                "Its bounds are dropped, so nothing is proved. Try another method or seed."
            )
            self._refute()

    def allow_costs_from(self, least: float) -> None:
        """For a side problem whose costs may be negative; before its search begins."""
        self.bound = self._least_cost = min(least, self._least_cost)

    def count(self, name: str, amount: float = 1) -> None:
        self.statistics[name] = self.statistics.get(name, 0) + amount

    def branch_off(
        self,
        price: Callable[[Any], Price],
        share: float = 1.0,
        gap: float | None = None,
        seconds: float = math.inf,
    ) -> "Tracker":
        """For a side problem: the same Ctrl-C, and a share of the time left, up to `seconds`."""
        gap = self.wanted_gap if gap is None else gap
        options = Options(gap=gap, time_limit=min(share * self.remaining, seconds))
        # Added costs may be negative in a side problem too.
        side = Tracker(price, options, least_cost=self._least_cost)
        side._interrupt = self._interrupt
        return side

    def relaxed(
        self,
        price: Callable[[Any], Price],
        to_design: Callable[[Any], Any] = lambda design: design,
        share: float = 1.0,
        gap: float | None = None,
    ) -> "Tracker":
        """A tracker for a relaxation of this problem, which passes its bounds and designs on."""
        side, offered = self.branch_off(price, share, gap), None

        def pass_on(_: Progress) -> None:
            nonlocal offered
            if side.design is not offered:
                offered = side.design
                self.offer(to_design(offered))
            if side.refuted:
                self._refute()
            self.raise_bound(min(side.bound, side.objective))

        side.node_limit = self.node_limit
        side._on_progress, side.statistics, side.notes = pass_on, self.statistics, self.notes
        return side

    @property
    def seconds(self) -> float:
        return clock() - self._started

    @property
    def compile_seconds(self) -> float:
        return Tracker.compiling_seconds - self._compiled_before

    @property
    def remaining(self) -> float:
        return max(0.0, self._time_limit - self.seconds)

    @property
    def gap(self) -> float | None:
        if self.design is None:
            return None
        excess = self.objective - self.bound
        if excess <= 0:
            return 0.0
        return excess / abs(self.objective) if self.objective else math.inf

    @property
    def cutoff(self) -> float:
        """The bound at which part of a search can be dropped without missing the wanted gap."""
        if self.design is None:
            return math.inf
        return self.objective - 0.999 * self.wanted_gap * abs(self.objective)

    @property
    def proved(self) -> bool:
        gap = self.gap
        return self.bound == math.inf if gap is None else gap <= self.wanted_gap

    @property
    def interrupted(self) -> bool:
        return self._interrupt.is_set()

    def interrupt(self) -> None:
        self._interrupt.set()

    def should_stop(self) -> bool:
        self.timed_out = self.timed_out or self.remaining == 0
        is_spent = self.statistics.get("nodes", 0) > self.node_limit
        return self.proved or self.interrupted or self.timed_out or self.refuted or is_spent

    @property
    def status(self) -> str:
        if self.proved:
            return "infeasible" if self.design is None else "optimal"
        if self.interrupted:
            return "interrupted"
        if self.refuted and self.design is not None:
            return "feasible"
        return "time_limit" if self.should_stop() or self.design is None else "feasible"

    @contextmanager
    def catching_ctrl_c(self) -> Iterator[None]:
        """Turn Ctrl-C into a request to stop; a second one, or one in the compiler, breaks off."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return

        def on_signal(*_: object) -> None:
            if self.interrupted or Tracker.is_compiling:
                raise KeyboardInterrupt
            self.interrupt()

        previous = signal.signal(signal.SIGINT, on_signal)
        try:
            yield
        except KeyboardInterrupt:
            self.interrupt()
        finally:
            signal.signal(signal.SIGINT, previous or signal.SIG_DFL)

    def _refute(self) -> None:
        self.refuted, self.bound = True, self._least_cost
        self.history = [past._replace(bound=self.bound, gap=None) for past in self.history]
        self._record()

    def _record(self) -> None:
        objective = None if self.design is None else self.objective
        moment = Progress(self.seconds, objective, min(self.bound, self.objective), self.gap)
        # A tree can move the bound thousands of times a second; a plot needs far fewer.
        if len(self.history) > 1 and moment.seconds < 1.02 * self.history[-2].seconds:
            self.history.pop()
        self.history.append(moment)
        if self._on_progress:
            self._on_progress(moment)


def clock() -> float:
    """Wall time in seconds, less what this process has spent on compiling and importing."""
    return time.perf_counter() - Tracker.compiling_seconds - Tracker.importing_seconds


@contextmanager
def importing() -> Iterator[None]:
    """Keep the imports in this block off the time limit."""
    started = clock()
    try:
        yield
    finally:
        Tracker.importing_seconds += clock() - started
