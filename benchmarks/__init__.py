"""Measurements beside a peer in the same run. From the checkout: `python -m benchmarks.NAME`."""
