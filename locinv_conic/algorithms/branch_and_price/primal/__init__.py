"""Designs that meet every limit and row, from nothing or from a relaxed solution."""
