"""The master problem where stock is free and sites are full: single-source facility location.

Each site is then a plain knapsack, which takes less time to price than Python takes to ask, and a
proof takes thousands of nodes. So the whole of a node is compiled here.
"""
