"""Branch-and-price on one master problem, for which a model's features are data.

`master` states the problem: items, lanes, stock and coupling rows. At given duals, `pricing` finds
each site's best sets and `selection` the best sites, which is a bound. `dual` searches for good
duals, `primal` turns them into designs, and `tree` branches on what is left. `solver` joins them.
Large problems first go through `sifting`, and those of plain knapsacks take `single_source`.
"""
