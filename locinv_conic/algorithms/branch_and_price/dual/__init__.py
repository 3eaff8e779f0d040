"""The search for good duals at one node: the relaxation, and three ways to climb it."""
