"""Exact answers: the optimum, every equilibrium, the improvement graph, and a search for hard instances."""
