"""The search tree: its order, its nodes, and how they are split."""
