"""Keskin's models at the dissertation's largest sizes, beside their plain formulations in SCIP."""

from functools import partial
from statistics import median

import locinv_conic as lc
from locinv_conic.tables import keskin_generators as generators

SEEDS = range(5)
LIMIT, PLAIN_LIMIT = 60, 30
PLAIN = {"method": "conic", "formulation": "paper", "cuts": "none"}

DISCRETE = {
    "PIII, 100 × 30": generators.direct_delivery,
    "PIII-PC, 100 × 30": partial(generators.direct_delivery, limits=["throughput"]),
    "PIII-SC, 100 × 30": partial(generators.direct_delivery, limits=["capacity"]),
    "PIII-DC, 100 × 30": partial(generators.direct_delivery, limits=["max_dispatches"]),
    "PIV, 100 × 40 × 10": generators.three_echelon,
    "PIV, a tenth of the fixed costs": partial(generators.three_echelon, fixed_cost_share=0.1),
}
PLANAR = {
    "PI-d, 50": partial(generators.planar, 50, supplier=False),
    "PII-d, 50": partial(generators.planar, 50),
    "PII-d, 50, squared distance": partial(generators.planar, 50, metric="squared_euclidean"),
    "PII-d, 5,000": partial(generators.planar, 5000),
}
HEADERS = ("Case", "Proved", "Median", "Worst", "First seed", "Plain SCIP, first seed", "Ratio")


def beside_plain(instance, ours):
    """The plain formulation's time, and its ratio to ours. Their intervals must overlap."""
    plain = lc.solve(instance, time_limit=PLAIN_LIMIT, **PLAIN)
    for one, other in ((ours, plain), (plain, ours)):
        if other.objective is not None and one.bound > other.objective * (1 + 1e-6):
            raise SystemExit(f"The bound {one.bound} is above a design costing {other.objective}.")
    ratio = f"{plain.seconds / ours.seconds:,.0f}×"
    if plain.status == "optimal":
        return f"{plain.seconds:.1f} s", ratio
    left = "no design" if plain.gap is None else f"gap {plain.gap:.1%}"
    return f"{left} at {PLAIN_LIMIT} s", f"over {ratio}"


def row(name, make):
    instances = [make(seed=seed) for seed in SEEDS]
    results = [lc.solve(instance, time_limit=LIMIT) for instance in instances]
    seconds = [result.seconds for result in results]
    proved = sum(result.status == "optimal" for result in results)
    times = [f"{value:.2f} s" for value in (median(seconds), max(seconds), seconds[0])]
    plain = beside_plain(instances[0], results[0]) if name in DISCRETE else ("", "")
    return name, f"{proved} of {len(results)}", *times, *plain


def show(cells):
    print(f"| {' | '.join(cells)} |", flush=True)


def main():
    # Kernels and SCIP are loaded before anything is timed.
    for instance in (generators.direct_delivery(5, 3), generators.three_echelon(5, 3, 2)):
        lc.solve(instance)
        lc.solve(instance, **PLAIN)
    show(HEADERS)
    show(["---"] * len(HEADERS))
    for name, make in (DISCRETE | PLANAR).items():
        show(row(name, make))


if __name__ == "__main__":
    main()
