"""`locinv compile`: compile every kernel now, by solving a small instance of each kind."""

import os
import subprocess
import sys
import warnings
from collections.abc import Iterator
from itertools import chain
from typing import Annotated, Any

import typer

from locinv_conic.cli.console import show

# Two processes may not write the same kernel, so each has folders of its own.
_PARTS = (
    ("pricing", "dual", "tree", "single_source"),
    ("primal", "master", "branch_and_price", "delivery"),
)


def command(part: Annotated[int | None, typer.Option(hidden=True)] = None) -> None:
    """Compile all of the solver's kernels now: for an image, a cluster, or full speed at once."""
    from locinv_conic.algorithms import compiled
    from locinv_conic.algorithms.interpreter import INTERPRETER
    from locinv_conic.errors import InputError

    INTERPRETER.is_wanted = False
    home = compiled.cache_home()
    if home is None:
        raise InputError("No folder for compiled kernels can be written. Set LOCINV_CACHE_DIR.")
    if part is not None:
        compiled.compile_only(_PARTS[part])
    elif (os.cpu_count() or 1) > 1:
        _compile_in_parts()
    _solve_each_kind(with_deliveries=part is None or "delivery" in _PARTS[part])
    if part is None:
        show(f"The kernels are compiled, and kept in {home}.")


def _compile_in_parts() -> None:
    """Whatever a part leaves undone, the caller compiles afterwards."""
    start = [sys.executable, "-m", "locinv_conic", "compile", "--part"]
    workers = [
        subprocess.Popen([*start, str(part)], stderr=subprocess.DEVNULL if part else None)
        for part in range(len(_PARTS))
    ]
    try:
        for worker in workers:
            worker.wait()
    finally:
        for worker in workers:
            worker.kill()
            worker.wait()


def _solve_each_kind(with_deliveries: bool) -> None:
    from locinv_conic.solving import solve

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for instance, method in chain(_pooling(), _deliveries() if with_deliveries else ()):
            solve(instance, method=method, gap=1e-6, time_limit=1)


def _pooling() -> Iterator[tuple[Any, str]]:
    """Each pricing oracle and dual method, with and without rules and suppliers."""
    from locinv_conic.tables.keskin_generators import direct_delivery
    from locinv_conic.tables.samples.examples import example

    for name in ("planner", "capacity", "lead_times", "discounts", "products", "rules", "study"):
        yield example(name), "auto"
    yield example("products").replace(fixed_assignment="products"), "auto"
    for method in ("lagrangian", "column_generation"):
        yield example("capacity"), method
    yield direct_delivery(20, 6, limits=["throughput"], seed=2), "column_generation"
    yield _full_sites(), "auto"


def _full_sites() -> Any:
    """Free stock and barely enough throughput, so that the search anneals and branches."""
    from locinv_conic.tables.samples.examples import example

    instance = example("planner")
    volume = instance.problem.annual_volume(0).sum()
    return instance.replace(inventory_weight=0, throughput=0.27 * volume)


def _deliveries() -> Iterator[tuple[Any, str]]:
    from locinv_conic.tables.keskin_generators import direct_delivery, three_echelon

    yield direct_delivery(limits=["throughput"], seed=5), "auto"
    yield three_echelon(10, 4, 2), "auto"
