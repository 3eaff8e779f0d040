"""A design that a user gives by names, matched to a risk-pooling problem."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError, did_you_mean
from locinv_conic.problems.base import Bools, Ints, NamedDesign
from locinv_conic.problems.pooling.completion import completed
from locinv_conic.problems.pooling.data import Design, PoolingData
from locinv_conic.problems.siting import OPEN, Siting


def design_from(problem: PoolingData, named: NamedDesign) -> Design:
    """A row without a product or scenario holds for all of them.

    Sizes and suppliers that the design does not name are the cheapest for its assignment.
    """
    siting, named = problem.siting, named.served()
    names, first = siting.locations.names, siting.first_copies
    location_of = _by_layer(problem, named, "customer", siting.customers.names, "site", names)
    is_open = np.zeros(len(siting.sites), dtype=bool)
    is_open[first] = named.open_mask(names) | (siting.status[first] == OPEN)
    site_of = np.where(problem.needed & (location_of >= 0), first[location_of], -1)
    if not siting.sizes and problem.supply is None:
        return Design(is_open, site_of)
    design = Design(is_open, site_of, _stated_suppliers(problem, named))
    return completed(problem, design, _allowed_sizes(siting, named))


def _by_layer(
    problem: PoolingData,
    named: NamedDesign,
    owner: str,
    owners: tuple[str, ...],
    column: str,
    choices: tuple[str, ...],
) -> Ints:
    """(S, P, owners): the position among `choices` that the rows give each, or -1."""
    table, chosen = named.assignments, np.full((*problem.shape[:2], len(owners)), -1)
    rows, values = named.positions(owner, owners), named.positions(column, choices)
    s, p = (
        named.positions(kind, names)[:, None, None] if kind in table else every
        for kind, names, every in (
            ("scenario", problem.scenarios, np.arange(problem.shape[0])[:, None]),
            ("product", problem.products, np.arange(problem.shape[1])),
        )
    )
    cells = s, p, rows[:, None, None]
    earliest = np.full(chosen.shape, len(table))
    np.minimum.at(earliest, cells, np.arange(len(table))[:, None, None])
    chosen = np.append(values, -1)[earliest]
    for k in np.flatnonzero((chosen[cells] != values[:, None, None]).any(axis=(1, 2)))[:1]:
        raise InputError(
            f"{named.source}, row {table.index[k]}, column {column!r}: {owner} {owners[rows[k]]!r} "
            f"is given {choices[values[k]]!r}, but an earlier row gives it another {column}."
        )
    return chosen


def _tables_with(named: NamedDesign, column: str) -> Iterator[NamedDesign]:
    """The rows of the assignments, and of the policies, that fill a column."""
    for table, source in ((named.assignments, ""), (named.policies, ", policies")):
        if table is not None and column in table and "site" in table:
            filled = table[table[column].notna() & (table[column] != "")]
            yield NamedDesign(filled, named.source + source)


def _stated_suppliers(problem: PoolingData, named: NamedDesign) -> Ints | None:
    if problem.supply is None:
        return None
    sites, suppliers = problem.siting.locations.names, problem.supply.places.names
    stated = np.full((*problem.shape[:2], len(sites)), -1)
    for rows in _tables_with(named, "supplier"):
        more = _by_layer(problem, rows, "site", sites, "supplier", suppliers)
        stated = np.where(stated >= 0, stated, more)
    return stated[..., problem.siting.location]


def _allowed_sizes(siting: Siting, named: NamedDesign) -> Bools:
    """(J,): every copy, except where the design names another size of that site."""
    allowed = np.ones(len(siting.sites), dtype=bool)
    if not siting.sizes:
        return allowed
    listed = pd.DataFrame(list(named.sizes.items()), columns=["site", "size"])
    by_name = NamedDesign(listed.set_axis(listed["site"]), f"{named.source}, sizes")
    for rows in (by_name, *_tables_with(named, "size")):
        rows = NamedDesign(rows.assignments.drop_duplicates(["site", "size"]), rows.source)
        locations = rows.positions("site", siting.locations.names)
        for (row, size), location in zip(rows.assignments["size"].items(), locations, strict=True):
            copies = np.flatnonzero(siting.location == location)
            sizes, name = [siting.sizes[j] for j in copies], siting.locations.names[location]
            where = f"{rows.source}, row {row}, column 'size': site {name!r}"
            if size not in sizes:
                raise InputError(f"{where} has no size {size!r}.{did_you_mean(str(size), sizes)}")
            if not allowed[copies[sizes.index(size)]]:
                raise InputError(f"{where} is given {size!r}, but an earlier row gives another.")
            allowed[copies] = [size == other for other in sizes]
    return allowed
