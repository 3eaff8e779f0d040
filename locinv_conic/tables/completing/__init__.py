"""From clean tables to a whole set: what the user left implicit is filled in."""
