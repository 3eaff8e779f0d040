"""From raw cells, whether of a file or a DataFrame, to typed and checked tables."""
