"""Pricing, bounds, local search and branching. Each model has a module with a `solve`."""
