"""Branch-and-price on the Lagrangian relaxation of the assignment rows.

With a price on serving each customer, every site chooses its own best set (`separable`, `coupled`)
and the best sites open (`relaxation`). `bounding` searches for good prices with `bundle`, `volume`
or `generation`; `heuristics` turns them into designs, and `tree` branches on what is left.
"""
