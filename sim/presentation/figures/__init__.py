"""Matplotlib figures. Their public names are in `sim.figures`."""
