"""Which file or sheet holds which table, by its name and by what it holds."""
