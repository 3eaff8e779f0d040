"""From clean tables back to files."""
