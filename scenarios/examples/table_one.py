"""What does the evidence say to Table 1 of Caragiannis and Fanelli?

Small games cannot test a bound that grows with m. They show the worst ratios that a search finds, and they can refute
"always has an equilibrium" and "has a potential", but never prove them. The paper leaves open whether BCOORD always
has an equilibrium. Our reconstruction of it does not, as the catalogue's game shows.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import typer

from coordsim import assess, figures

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


def evidence(name: str, seconds: float) -> tuple[str, ...]:
    found = assess(name, d=2, time_limit=seconds)
    return (
        *(f"{price.ratio:.2f}" if price else "nan" for price in (found.anarchy, found.stability)),
        "a game has none" if found.no_equilibrium else "in every game tried",
        "a cycle exists" if found.cycle else "no cycle found",
        "yes" if found.needs_ids else "none found",
        "it pads" if found.pads else "no padding found",
    )


def table(seconds: float, names: tuple[str, ...] = tuple(STATED)) -> pd.DataFrame:
    """Two rows for each mechanism: what is stated, and what was found."""
    rows: dict[tuple[str, str], tuple[str, ...]] = {}
    for name in names:
        source = "our claim" if name == "lcoord" else "paper"
        rows |= {(name, source): STATED[name], (name, "found"): evidence(name, seconds)}
    return pd.DataFrame(rows, index=COLUMNS).T


def main(out: Path = Path("table_one.png"), small: bool = False) -> None:
    both = table(0.1, ("dcoord",)) if small else table(20)
    print(both.to_string())
    found = both.xs("found", level=1)[["anarchy", "stability"]].astype(float)
    _, ax = plt.subplots(figsize=(8, 4.5), layout="constrained")
    found.add_prefix("price of ").plot.barh(ax=ax, color=["#0072b2", "#e69f00"])
    ax.set(xlabel="last completion ÷ optimal makespan", title="The worst small games found, with d = 2")
    ax.invert_yaxis()
    figures.save(ax, out)


if __name__ == "__main__":
    typer.run(main)
