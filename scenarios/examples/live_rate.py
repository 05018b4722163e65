"""How fast must owners wake for `live` to approach the quality of an equilibrium?"""

from pathlib import Path

import typer

from coordsim import figures, generate, statistics, study


def main(out: Path = Path("live_rate.png"), small: bool = False) -> None:
    instance = generate("uniform", 12 if small else 60, 6, seed=1)
    replications = 3 if small else 40
    wakes = [1, 10] if small else [0.3, 1, 3, 10, 30, 100, 300]
    rates = [count / instance.lower_bound for count in wakes]
    live = study(instance, mode="live", sweep={"rate": rates}, replications=replications, max_wakes=10**7, workers=1)
    settled = statistics.mean(study(instance, replications=replications, workers=1).runs["ratio_to_lower_bound"])
    print(live, f"\nAn equilibrium's last completion ÷ lower bound is {settled}.")

    label = "wakes per owner in the time of the lower bound"
    runs = live.runs.assign(**{label: live.runs["rate"].map(dict(zip(rates, wakes, strict=True)))})
    ax = figures.trend(runs, label, "ratio_to_lower_bound")
    ax.legend([ax.axhline(settled.value, color="black", linestyle=":")], ["settle first, then execute"], frameon=False)
    figures.save(ax, out)


if __name__ == "__main__":
    typer.run(main)
