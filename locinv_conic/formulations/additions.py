"""A user's linear rows, variables and costs, appended to any model's program."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from locinv_conic.formulations.program import Formulation
from locinv_conic.problems.additions import Additions


def with_additions(formulation: Formulation, additions: Additions | None) -> Formulation:
    """The same formulation under these rows. Terms on lanes that it lacks count as 0."""
    if additions is None:
        return formulation
    program, by_site, terms = formulation.program, formulation.by_site, additions.on_lanes
    assert by_site is not None
    on_sites = additions.on_sites.tocoo()
    lanes = by_site.lanes[terms.scenario, terms.product, terms.site, terms.customer]
    exists, height = lanes >= 0, additions.rows + 1
    rows = np.append(on_sites.row, terms.row[exists])
    columns = np.append(by_site.open[on_sites.col], lanes[exists])
    values = np.append(on_sites.data, terms.value[exists])
    on_design = sparse.csr_array((values, (rows, columns)), (height, len(program.cost)))
    # A program has no constant, so one more variable is fixed at 1 to carry it.
    constant = sparse.csr_array(([additions.constant], ([height - 1], [0])), (height, 1))
    added = sparse.hstack([on_design, additions.on_variables, constant], "csr")
    count = len(additions.lower) + 1
    widened = sparse.hstack([program.matrix, sparse.csr_array((len(program.row_lower), count))])
    program = replace(
        program,
        cost=np.append(program.cost, np.zeros(count)) + added[[-1]].toarray()[0],
        lower=np.concatenate([program.lower, additions.lower, [1.0]]),
        upper=np.concatenate([program.upper, additions.upper, [1.0]]),
        integer=np.concatenate([program.integer, additions.integer, [False]]),
        priority=np.append(program.priority, np.zeros(count, dtype=int)),
        blocks=(*program.blocks, ("added", count)),
        matrix=sparse.vstack([widened, added[:-1]], "csr"),
        row_lower=np.append(program.row_lower, additions.row_lower),
        row_upper=np.append(program.row_upper, additions.row_upper),
    )
    by_site = by_site._replace(stock=np.append(by_site.stock, np.full(count, -1)))
    return replace(formulation, program=program, by_site=by_site)
