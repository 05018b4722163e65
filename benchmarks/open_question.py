"""Does BCOORD always have a pure equilibrium? A bounded, repeatable search for a game without one.

To show what the search can find, it is first aimed at two mechanisms that have such games, and at BCOORD's cycles.
"""

import time

from machines import get_mechanism
from sim import search

SIZES = [(4, 3), (4, 4), (5, 3), (5, 4), (5, 5), (6, 3), (6, 4), (6, 5), (7, 4), (7, 5), (8, 4), (8, 6), (10, 5)]


def main() -> None:
    plans = [(name, None, "no-equilibrium", [(5, 3)], 1_000_000) for name in ("afjms1", "longest-first")]
    plans += [("bcoord", 2, "cycle", [(5, 3)], 1_000_000)]
    plans += [("bcoord", d, "no-equilibrium", SIZES, steps) for d, steps in ((2, 1_000_000), (3, 300_000))]
    for name, d, goal, sizes, steps in plans:
        for jobs, machines in sizes:
            began = time.perf_counter()
            limits = {"jobs": jobs, "machines": machines, "steps": steps, "time_limit": 3600}
            finding = search(goal, get_mechanism(name, d), seed=1, **limits)
            print(f"{finding}\n  {time.perf_counter() - began:.0f} s", flush=True)


if __name__ == "__main__":
    main()
