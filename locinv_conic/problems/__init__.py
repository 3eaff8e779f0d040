"""Frozen, validated data for each model, and its exact evaluator."""
