"""Redraw the manual's pictures, and rewrite the tables of its findings: python docs/redraw [PART ...]

Run it from the checkout. The studies are kept in out/, so a second run only draws. Name parts to redraw only those.
"""

import sys

import games
import readme
import streams

PARTS = (
    *(readme.demo, readme.convergence),
    *(games.worst_cases, games.growth, games.staleness, games.live, games.lcoord),
    *(streams.flow_times, streams.capacities, streams.stale_streams, streams.other_conditions, streams.causes),
)

if __name__ == "__main__":
    known = {part.__name__: part for part in PARTS}
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"unknown parts: {', '.join(unknown)}. Known: {', '.join(known)}")
    for name in sys.argv[1:] or known:
        known[name]()
