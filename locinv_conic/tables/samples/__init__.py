"""Instances that come with the package, and those drawn from another."""
