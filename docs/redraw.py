"""Redraw the manual's pictures, and rewrite the tables of findings.md. Run it from the checkout.

The studies are kept in out/, so a second run only draws.
"""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import matplotlib.pyplot as plt

from scenarios import Study, read_scenario, run_scenario, study
from scenarios.cli.runs import DEMO
from scenarios.examples import table_one
from sim import figures, statistics
from sim.storage.files import replacing

DOCS = Path(__file__).parent


def rewrite(name: str, header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Replace the table under the comment that holds `name`."""
    lines = "".join(f"| {' | '.join(map(str, row))} |\n" for row in (header, ["---"] * len(header), *rows))
    page = (DOCS / "findings.md").read_text(encoding="utf-8")
    with replacing(DOCS / "findings.md") as scratch:
        scratch.write_text(re.sub(rf"(?<=<!-- {name} -->\n)(\|.*\n)*", lambda _: lines, page), encoding="utf-8")


def played(name: str) -> Study:
    return study(**read_scenario(DOCS / "studies" / f"{name}.toml"), out=Path("out", name))


def pair() -> Sequence[plt.Axes]:
    return plt.subplots(1, 2, figsize=(11, 5), layout="constrained")[1]


def demo() -> None:
    run, (left, right) = run_scenario(DEMO), pair()
    figures.convergence(run, left)
    figures.timeline(run, right)
    figures.save(left, DOCS / "pictures" / "demo.png", dpi=110)
    outage = {"machine": 1, "at": 10, "until": 25}
    figures.save(
        figures.timeline(run_scenario(DEMO, mode="live", failures=outage)), DOCS / "pictures" / "live.png", 100
    )


def growth() -> None:
    runs, (left, right) = played("growth").runs, pair()
    kinds = {"real numbers": runs[~runs["instance.whole"]], "whole numbers": runs[runs["instance.whole"]]}
    figures.growth(kinds["real numbers"], "jobs", "machines", left)
    figures.growth(kinds["real numbers"], "machines", "jobs", right)
    figures.save(left, DOCS / "pictures" / "growth.png", dpi=110)
    rows = []
    for kind, own in kinds.items():
        fits = [f"{fit.value:.3f} [{fit.low:.3f}, {fit.high:.3f}]" for fit in statistics.growth(own).values()]
        medians = statistics.summarise(own, ["jobs", "machines"])["median_time"]
        rows.append((kind, *fits, f"{medians.min():.1f} to {medians.max():.1f}"))
    rewrite("growth", ("Times", "Exponent of n", "Exponent of m", "Median times"), rows)


def staleness() -> None:
    runs, (left, right) = played("remedies").runs, pair()
    figures.trend(runs, "refresh", "converged", "variant", left)
    figures.heat_map(played("crowds").runs, "refresh", "jobs", ax=right)
    figures.save(left, DOCS / "pictures" / "staleness.png", dpi=110)
    rows = []
    for (refresh,), group in statistics.groups(runs, ["refresh"]):
        medians = [statistics.median_time(cell) for _, cell in statistics.groups(group, ["variant"])]
        rows.append([f"{refresh:g}", *medians])
    rewrite("remedies", ["Refresh", *runs["variant"].unique()], rows)


def evidence() -> None:
    table = table_one.table(table_one.STEPS)
    rewrite("table one", ["Mechanism", "", *table.columns], [(*key, *row) for key, row in table.iterrows()])


if __name__ == "__main__":
    for part in (demo, growth, staleness, evidence):
        part()
