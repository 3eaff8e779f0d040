"""The parts of the solvers for direct delivery and three echelons."""
