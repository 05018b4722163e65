"""Redraw the manual's pictures, and rewrite the tables of its findings: python docs/redraw [PART ...]

Run it from the checkout. The studies are kept in out/, so a second run only draws. Name parts to redraw only those.
"""

import sys

import games
import orders
import readme
import staleness
import streams

PARTS = (
    *(readme.demo, readme.dynamics, readme.convergence),
    *(staleness.law, staleness.heartbeats, orders.orders, orders.slow_games),
    *(games.worst_cases, games.growth, games.bcoord, games.changing_runs, games.live),
    *(streams.flow_times, streams.capacities, streams.stale_streams, streams.other_conditions, streams.causes),
)

if __name__ == "__main__":
    known = {part.__name__: part for part in PARTS}
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"unknown parts: {', '.join(unknown)}. Known: {', '.join(known)}")
    for name in sys.argv[1:] or known:
        known[name]()
