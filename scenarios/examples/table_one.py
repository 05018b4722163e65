"""What does the evidence say to Table 1 of Caragiannis and Fanelli?

Small games cannot test a bound that grows with m. They show the worst ratios that a search finds, and they can refute
"always has an equilibrium" and "has a potential", but never prove them.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import typer

from machines import Mechanism, get_mechanism
from scenarios import HARD_INSTANCES, generate
from sim import analyze, evaluate, figures, improvement_graph, search, simulate

STEPS = 100_000
COLUMNS = ("anarchy", "stability", "equilibria", "potential", "needs IDs", "preempts")
STATED = {
    "afjms1": ("Θ(log m)", "–", "no", "no", "yes", "no"),
    "afjms2": ("O(log² m)", "–", "yes", "yes", "yes", "yes"),
    "acoord": ("O(log m)", "Θ(log m)", "yes", "yes", "yes", "yes"),
    "balance": ("O(log m)", "Θ(log m)", "yes", "yes", "yes", "yes"),
    "bcoord": ("Θ(log m/log log m)", "–", "?", "no", "no", "yes"),
    "ccoord": ("O(log² m)", "O(log m)", "yes", "yes", "no", "yes"),
    "dcoord": ("O(log m)", "O(1)", "yes", "yes", "no", "yes"),
    "lcoord": ("O(log m)", "O(1)", "yes", "yes", "no", "yes"),  # our own claims: it is not in the paper
}


def needs_ids(mechanism: Mechanism) -> bool:
    """Do two equal jobs on one machine end at different times?"""
    first, second = evaluate([[1, 1], [1, 1]], mechanism, [0, 0]).completion_times
    return bool(first != second)


def preempts(mechanism: Mechanism) -> bool:
    """Does a job ever have less than its whole machine?"""
    run = simulate(generate("uniform", 12, 4), mechanism, horizon=0)
    return bool(run.trace.timeline["share"].min() < 1 - 1e-9)


def evidence(mechanism: Mechanism, steps: int) -> tuple[str, ...]:
    worst, best, restless, cycle = (
        search(goal, mechanism, jobs=5, machines=4, seed=1, steps=steps, time_limit=3600)
        for goal in ("worst-poa", "worst-pos", "no-equilibrium", "cycle")
    )
    known = [hard.instance for hard in HARD_INSTANCES.values() if hard.mechanism.name == mechanism.name]
    none = restless.found or any(analyze(instance, mechanism).count == 0 for instance in known)
    cycles = cycle.found or any(improvement_graph(instance, mechanism).longest_path is None for instance in known)
    return (
        *(f"{finding.ratio:.2f}" for finding in (worst, best)),
        "a game has none" if none else "in every game tried",
        "a cycle exists" if cycles else "no cycle found",
        *("yes" if check(mechanism) else "no" for check in (needs_ids, preempts)),
    )


def table(steps: int) -> pd.DataFrame:
    """Two rows for each mechanism: what is stated, and what was found."""
    rows: dict[tuple[str, str], tuple[str, ...]] = {}
    for name, stated in STATED.items():
        source = "our claim" if name == "lcoord" else "paper"
        rows |= {(name, source): stated, (name, "found"): evidence(get_mechanism(name, 2), steps)}
    return pd.DataFrame(rows, index=COLUMNS).T


def main(out: Path = Path("table_one.png"), small: bool = False) -> None:
    both = table(100 if small else STEPS)
    print(both.to_string())
    found = both.xs("found", level=1)[["anarchy", "stability"]].astype(float)
    _, ax = plt.subplots(figsize=(8, 4.5), layout="constrained")
    found.add_prefix("price of ").plot.barh(ax=ax, color=["#0072b2", "#e69f00"])
    ax.set(xlabel="last completion ÷ optimal makespan", title="The worst 5 × 4 games found, with d = 2")
    ax.invert_yaxis()
    figures.save(ax, out)


if __name__ == "__main__":
    typer.run(main)
