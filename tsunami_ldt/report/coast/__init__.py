"""A coast's results.json, and the tables, maps and page that are drawn from it."""
