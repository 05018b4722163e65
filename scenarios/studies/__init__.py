"""Studies: many runs, stored as they finish."""
