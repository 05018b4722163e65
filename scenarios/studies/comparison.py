"""`compare`: every mechanism, at several degrees, on one workload."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from machines import MECHANISMS, InputError, Mechanism, get_mechanism
from machines.mechanisms.builtin import MAX_DEGREE, WithDegree, compiled, default_degree
from scenarios.scenario import drawn, instance_source, with_parts
from scenarios.studies.plan import Plan
from scenarios.studies.results import Study
from scenarios.studies.running import Progress, carried_out
from scenarios.studies.sweep import Combination
from sim.text import mechanism_label, number

REPLICATIONS = 30


def compare(
    instance: Any,
    *,
    mechanisms: Sequence[Mechanism | str | Mapping[str, Any]] = MECHANISMS,
    degrees: Sequence[int] | None = None,
    replications: int = REPLICATIONS,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Study:
    """A study with a combination for each mechanism and degree. The other arguments are those of `study`.

    By default the degrees are 2, the usual one for the number of machines, and twice that. With `out`, the
    figure is saved there as comparison.png.
    """
    if settings.keys() & {"mechanism", "d"}:
        raise InputError("compare varies 'mechanism' and 'd' itself; give `mechanisms` and `degrees`")
    machines = drawn(instance_source(instance), 0).machines
    usual = default_degree(machines)
    degrees = sorted({2, usual, min(2 * usual, MAX_DEGREE)}) if degrees is None else degrees
    chosen: dict[tuple[str, int | None], Mechanism] = {}
    for given in [mechanisms] if isinstance(mechanisms, str) else mechanisms:
        one = get_mechanism(with_parts({"mechanism": given})["mechanism"])
        varies = isinstance(one, WithDegree) and compiled(one) and one.d is None
        for mechanism in [get_mechanism(one, d) for d in degrees] if varies else [one]:
            if chosen.setdefault(key := (mechanism.name, mechanism.degree(machines)), mechanism) is not mechanism:
                raise InputError(f"{mechanism_label(*key)} is listed twice; give each mechanism its own name")
    if not chosen:
        raise InputError("there is nothing to compare: give at least one mechanism and one degree")
    cells = [Combination({"mechanism": name, "d": d}, {"mechanism": one}) for (name, d), one in chosen.items()]
    plan = Plan({"instance": instance, **settings}, cells)
    with carried_out(plan, replications, out, workers, None, progress) as store:
        found = Study.read(store, plan)
    if out is not None and found.failed < len(found.runs):
        from sim import figures
        from sim.presentation.figures.studies import comparison_size
        from sim.presentation.figures.style import new_figure

        axes = new_figure(*comparison_size(len(cells))).subplots(1, 4)
        figures.save(figures.comparison(found.runs, found.swept, axes), Path(out, "comparison.png"))
    return found


def advice(found: Study) -> str:
    """Which combination ended soonest among those that always settled, and which the runs cannot tell from it."""
    import pandas as pd

    from sim import statistics

    measure = "ratio_to_lower_bound"
    settled = [
        (statistics.mean(runs[measure]).value, mechanism_label(name, None if pd.isna(d) else int(d)), runs)
        for (name, d), runs in statistics.groups(found.runs, found.swept)
        if statistics.finished(runs).all() and runs[measure].notna().all()
    ]
    if not settled:
        return "No mechanism converged in every run."
    (ratio, label, best), *others = sorted(settled, key=lambda entry: entry[0])
    close = [name for _, name, runs in others if not statistics.paired_difference(runs, best, measure).low > 0]
    return (
        f"Of those that converged in every run, {label} ends soonest on average: at {number(ratio, 4)} times a lower "
        "bound on the optimal makespan." + f" These runs cannot tell it from {', '.join(close)}." * bool(close)
    )
