"""Sites that are full: the public single-source sets beside the textbook program in HiGHS."""

import time
from collections.abc import Iterator
from functools import partial
from statistics import geometric_mean

import highspy
import numpy as np
import pandas as pd
from scipy import sparse

from benchmarks import networks, targets
from benchmarks.companies import company
from benchmarks.tables import markdown, seconds, times
from benchmarks.targets import PROOF, Target, percent
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.tables.library_files import read_holmberg

# Each set's table of optima, its target, and the longest that a solve may run.
_SETS = {
    "Díaz": ("diaz/best.csv", PROOF, 20, 20),
    "Holmberg": ("holmberg/optima.csv", PROOF, 20, 20),
    "Yang": ("yang/best.csv", 3e-3, 30, 300),
    "TBED 300 × 300": ("tbed/best.csv", 3e-3, 60, 60),
}
# With --quick: every so-manyth file is solved, and of those every so-manyth by HiGHS too.
_QUICK_STRIDES = {"Díaz": (1, 3), "Holmberg": (1, 4), "Yang": (1, 5), "TBED 300 × 300": (2, 5)}


def textbook(problem: RiskPooling, limit: float) -> tuple[float, float]:
    """Seconds and gap. Each customer has one site, within its capacity, and only if it is open."""
    _, _, sites, customers = problem.shape
    demand, each = problem.mean.ravel(), sparse.eye_array(sites)
    matrix = sparse.block_array(
        [
            [sparse.kron(np.ones((1, sites)), sparse.eye_array(customers)), None],
            [sparse.kron(each, demand[None]), sparse.diags_array(-problem.siting.throughput)],
            [sparse.eye_array(sites * customers), -sparse.kron(each, np.ones((customers, 1)))],
        ],
        format="csr",
    )
    cost = np.append(problem.unit_cost * demand, problem.siting.fixed_cost)
    columns, is_choice = np.arange(len(cost)), np.arange(matrix.shape[0]) < customers
    solver = highspy.Highs()
    for name, value in (
        ("output_flag", False),
        ("mip_rel_gap", PROOF),
        ("time_limit", 1.0 * limit),
    ):
        solver.setOptionValue(name, value)
    solver.addVars(len(cost), 0 * cost, 0 * cost + 1)
    solver.changeColsCost(len(cost), columns, cost)
    solver.changeColsIntegrality(len(cost), columns, np.ones(len(cost), dtype=np.uint8))
    sides = np.where(is_choice, 1, -np.inf), 1.0 * is_choice
    solver.addRows(len(is_choice), *sides, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    started = time.perf_counter()
    solver.run()
    return time.perf_counter() - started, solver.getInfo().mip_gap


def _files(name: str, quick: bool) -> Iterator[Target]:
    path, gap, in_time, limit = _SETS[name]
    table = networks.reference_folder() / path
    rows = pd.read_csv(table).rename(columns={"instance": "file", "optimum": "best"})
    rows = rows.iloc[:: _QUICK_STRIDES[name][0] if quick else 1]
    for file, best in zip(rows["file"], rows["best"], strict=True):
        make = partial(read_holmberg, table.with_name(file))
        yield Target(file, make, gap, in_time, in_time if quick else limit, PROOF, best)


def _row(name: str, quick: bool) -> tuple[str, ...]:
    """HiGHS gets the target's time. A solve that is not proved in it counts as that time."""
    files = list(_files(name, quick))
    ours = [targets.reached(target) for target in files]
    stride = _QUICK_STRIDES[name][1] if quick else 1
    theirs = [textbook(target.make().problem, target.seconds) for target in files[::stride]]
    gap, in_time, limit = files[0].gap, files[0].seconds, files[0].limit
    pairs = zip(ours[::stride], theirs, strict=True)
    ratios = [min(taken, in_time) / min(own.seconds, in_time) for own, (taken, _) in pairs]
    return (
        name,
        f"{100 * gap:g}% in {in_time} s",
        f"{sum(found.gap_in_time <= gap for found in ours)} of {len(files)}",
        percent(max(found.gap_in_time for found in ours)),
        f"{sum(found.is_proved for found in ours)} in {limit} s",
        seconds(max(found.seconds for found in ours)),
        seconds(max(found.early for found in ours)),
        f"{sum(left <= PROOF for _, left in theirs)} of {len(theirs)}",
        percent(max(left for _, left in theirs)),
        times(geometric_mean(ratios)),
    )


def _companies(seed: int) -> Iterator[Target]:
    name, make = "2,000 × 100 × 20 products", partial(company, 2000, 100, 20, seed)
    yield Target(f"{name}, `throughput`; seed {seed}", partial(make, throughput=6e5), 2e-3, 30)
    yield Target(f"{name}, `capacity`; seed {seed}", partial(make, capacity=22_000), 5e-3, 60)


def table(quick: bool = False) -> str:
    headers = "Set", "Target", "Met", "Worst gap", "Proved", "Longest", "Within 2% after"
    headers += "HiGHS proved", "Its worst gap", "Times faster"
    companies = (target for seed in ((0,) if quick else (0, 1)) for target in _companies(seed))
    # First, since a child's peak memory starts at its parent's, which HiGHS raises.
    small = targets.table("Many small customers", companies)
    return "\n".join([markdown(headers, [_row(name, quick) for name in _SETS]), small])
