"""Scripts that each answer one question with a figure. Run one with `python -m scenarios.examples.NAME`."""
