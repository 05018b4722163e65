"""The two engines: SimPy processes, and one compiled loop."""
