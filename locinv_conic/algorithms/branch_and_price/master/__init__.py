"""The master problem. A feature of the model is data for it, and no case of the solver.

minimise   Σ fixed · x + Σ the cost of each block's set + cost · w
such that  each item is served once                       (duals)
           the coupling rows hold                         (multipliers)
           x is a valid selection of sites
"""
