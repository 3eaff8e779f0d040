"""Print the tables of docs/benchmarks.md. Run it from the checkout, with nothing else running."""

import argparse
import sys

from benchmarks import (
    additions,
    commands,
    conic,
    country,
    frontiers,
    full_sites,
    places,
    reading,
    reports,
    rules,
    solving,
    studies,
    tables,
)
from benchmarks.families import PARTS

_OTHER_PARTS = {
    "commands": commands.table,
    "reading": reading.table,
    "places": places.table,
    "reports": reports.table,
    "frontiers": frontiers.table,
}
# These take a sample with --quick.
_TARGETS = {
    "rules": rules.table,
    "full": full_sites.table,
    "country": country.table,
    "studies": studies.table,
    "additions": additions.table,
    "conic": conic.program_table,
    "cuts": conic.solver_table,
}


def main() -> None:
    known = [*PARTS, *_OTHER_PARTS, *_TARGETS]
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(known)}; all by default")
    parser.add_argument(
        "--baselines",
        type=int,
        default=1,
        metavar="N",
        help="how many baselines run at once, a core each; 0 leaves them out",
    )
    parser.add_argument(
        "--quick", action="store_true", help="fewer seeds and files, and fewer baselines and peers"
    )
    given = parser.parse_args()
    parts = given.parts or known
    if unknown := set(parts) - set(known):
        parser.error(f"unknown part {unknown.pop()!r}")
    others = [_OTHER_PARTS[part]() for part in parts if part in _OTHER_PARTS]
    others += [_TARGETS[part](given.quick) for part in parts if part in _TARGETS]
    measured = _measured([part for part in parts if part in PARTS], given.baselines, given.quick)
    print(*filter(None, [*_tables(measured), *others]), sep="\n")


def _measured(parts: list[str], baselines: int, quick: bool) -> list[solving.Measured]:
    measured = []
    if parts:
        solving.warm_up()
    for part in parts:
        for family in PARTS[part]:
            measured.append(solving.measure(family, baselines, part == "daskin", quick))
            print(*filter(None, _tables(measured[-1:])), sep="\n", file=sys.stderr, flush=True)
    return measured


def _tables(measured: list[solving.Measured]) -> list[str]:
    return [
        tables.families(measured),
        tables.finished_baselines(measured),
        tables.branch_and_cut(measured),
        *(tables.cases(one) for one in measured if one.family.each),
        tables.methods(measured),
    ]


if __name__ == "__main__":
    main()
