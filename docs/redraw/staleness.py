"""The law of the critical refresh period, and the attempts to refute it."""

import hashlib
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from streams import flow_cell, only_stable, stream
from tables import PICTURES, rewrite

from scenarios import generate, study, threshold
from sim import figures, simulate
from sim.presentation.colours import LINE_COLOURS
from sim.text import number, with_interval

EXPONENTIAL = {"generator": "uniform", "sizes": "exponential", "jobs": 2048, "machines": 8}
FAMILIES = {
    "uniform": {"generator": "uniform"},
    "braun": {"generator": "braun"},
    "braun, consistent": {"generator": "braun", "consistency": "consistent"},
    "job-correlated": {"generator": "job-correlated"},
}
SWINGS = {"event": "swings", "measures": {"swings": lambda run: run.swing > 0.02}, "record": False}


def sized(jobs: int, machines: int = 8, table: dict[str, Any] = EXPONENTIAL) -> dict[str, Any]:
    return {"instance": table | {"jobs": jobs, "machines": machines}}


def starts() -> dict[str, dict[str, Any]]:
    """One game from a small deviation and from large ones. A herd that outlasts its cause would tell them apart."""
    game, settings = generate(**EXPONENTIAL), {"d": 3, "engine": "compiled", "record": False}
    near = simulate(game, **settings).assignment.tolist()
    near[:20] = [0] * 20
    herd = simulate(game, refresh=2, horizon=20, **settings).assignment.tolist()
    named = {"20 jobs from an equilibrium": near, "in a herd": herd, "all on one machine": [0] * game.jobs}
    return {name: {"instance": EXPONENTIAL | {"seed": 0}, "start": start} for name, start in named.items()}


def correlated(whole: bool) -> dict[str, Any]:
    return sized(16384, table=FAMILIES["job-correlated"] | {"whole": whole}) | {"between": (0.004, 0.04)}


LARGE = {name: sized(16384, table=FAMILIES[name]) | {"between": (0.01, 0.5)} for name in ("braun", "braun, consistent")}
LARGEST = sized(32768) | {"between": (0.2, 0.5)}


def cases_by_row() -> dict[str, dict[str, dict[str, Any]]]:
    """Each case says how it differs from 2,048 exponential jobs on 8 machines, with d = 3."""
    return {
        "degree": {str(d): {"d": d} for d in (2, 3, 6, 12)},
        "family": {name: sized(2048, table=table) | {"between": (0.005, 1)} for name, table in FAMILIES.items()},
        "family, with 16,384 jobs": LARGE,
        "job-correlated, with 16,384 jobs": {"whole times": correlated(True), "real": correlated(False)},
        "jobs": {f"{jobs:,}": sized(jobs) for jobs in (128, 512, 8192)},
        "32,768 jobs": {
            "as usual": LARGEST,
            "horizon 300": LARGEST | {"horizon": 300},
            "a swing above 2%": LARGEST | SWINGS,
        },
        "machines, with 256 jobs each": {str(machines): sized(256 * machines, machines) for machines in (2, 4, 32)},
        "mechanism": {name: {"mechanism": name} for name in ("bcoord", "ccoord", "lcoord")},
        "horizon 1,000": {f"{jobs:,} jobs": sized(jobs) | {"horizon": 1000} for jobs in (128, 2048)},
        "start, in one game": starts(),
        "other staleness": {
            "fixed delay": {"setting": "delay"},
            "move probability 0.2": {"move_probability": 0.2, "horizon": 500, "between": (0.5, 5)},
        },
        "not covered": {
            "equi": {"mechanism": "equi", "d": None},
            "shortest-first": {"mechanism": "shortest-first", "d": None, "between": (0.5, 30)},
            "periodic clocks with a jitter of 1": {"clock": {"kind": "periodic", "jitter": 1}},
        },
    }


HEARTBEATS = {
    "together": {},
    "staggered": {"kind": "staggered"},
    "poisson": {"kind": "poisson"},
    "staggered, 20% lost": {"kind": "staggered", "loss": 0.2},
    "50% lost": {"kind": "staggered", "loss": 0.5},
}


def measured(**changes: Any) -> pd.Series:
    """The row of `thresholds` for a case. Its search is kept in out/, under a name that follows from the case."""
    keys = {"instance": EXPONENTIAL, "setting": "refresh", "between": (0.05, 1), "d": 3, "horizon": 100} | changes
    name = hashlib.sha256(repr([item for item in keys.items() if item[0] != "measures"]).encode()).hexdigest()[:12]
    return threshold(**keys, out=Path("out", "thresholds", name)).thresholds.iloc[0]


def text_of(found: pd.Series) -> str:
    return "none" if pd.notna(found["flaw"]) else with_interval(found["value"], found["low"], found["high"])[0]


def law() -> None:
    found = {row: {name: measured(**case) for name, case in cases.items()} for row, cases in cases_by_row().items()}

    rows = [
        (row, name, text_of(one), number(one["predicted"], 2) if one["predicted"] > 0 else "–")
        for row, cases in found.items()
        for name, one in cases.items()
    ]
    rewrite("law", ("What differs", "Case", "Measured", "Predicted"), rows, "staleness.md")
    _draw({row: pd.DataFrame(cases.values()) for row, cases in found.items()})


def _draw(found: dict[str, pd.DataFrame]) -> None:
    named = {"degree": "d from 2 to 12", "family": "other families", "jobs": "128 to 8,192 jobs"}
    named["job-correlated, with 16,384 jobs"] = "16,384 jobs, whole and real times"
    series = {label: found[row] for row, label in named.items()}
    series["all other cases"] = pd.concat([cases for row, cases in found.items() if row not in named])
    _, ax = plt.subplots(figsize=(6.4, 5), layout="constrained")
    ax.plot([0.008, 2.5], [0.008, 2.5], color="#999999", linewidth=1, label="measured = predicted")
    for (label, cases), colour, marker in zip(series.items(), LINE_COLOURS, "osD^.", strict=False):
        errors = cases["value"] - cases["low"], cases["high"] - cases["value"]
        ax.errorbar(cases["predicted"], cases["value"], errors, fmt=marker, color=colour, markersize=5, label=label)
    ax.set(xscale="log", yscale="log", xlabel="predicted by the fluid limit", ylabel="half of the runs converge at")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_ticks(ticks := [0.01, 0.03, 0.1, 0.3, 1], [f"{tick:g}" for tick in ticks])
    ax.set_title("The critical staleness, in wake intervals", loc="left")
    ax.legend(frameon=False)
    figures.save(ax, PICTURES / "law.png", dpi=110)


def heartbeats() -> None:
    conditions = {
        "2,048 × 8, d = 3": {},
        "d = 6": {"d": 6},
        "braun": sized(2048, table=FAMILIES["braun"]),
        "4,096 × 32": sized(4096, 32),
        "1,024 × 4": sized(1024, 4),
        "2,048 × 2": sized(2048, 2) | {"between": (0.2, 3)},
    }

    def critical(case: dict[str, Any], table: dict[str, Any]) -> str:
        keys = {"between": (0.04, 0.8), "precision": 0.03, "refresh": {"period": 1, **table}}
        return text_of(measured(**keys | case))

    rows = [(name, *(critical(case, table) for table in HEARTBEATS.values())) for name, case in conditions.items()]
    for name, remedies in (("stream", {}), ("with projection and probes", {"project": True, "probes": 4})):
        keys = stream("K", 0.8) | {"d": 3, "start": "rule", "ties": "random", **remedies}
        runs = (study(**keys, refresh={"period": 5, **table}, workers=1).runs for table in HEARTBEATS.values())
        rows.append((name, *(flow_cell(only_stable(own)) for own in runs)))
    rewrite("heartbeats", ("Condition", *HEARTBEATS), rows)
