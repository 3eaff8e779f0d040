"""Pricing: the best set of items for each block of each site, at given duals.

`block` is the contract that every oracle meets, `sites` puts the questions, and `oracles` chooses
the one that fits a problem's stock cost.
"""
