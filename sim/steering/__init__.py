"""The machinery of `Simulation`: what lets a user pause a run, look at it and act on it."""
