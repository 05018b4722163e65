"""`compare`: every mechanism, at several degrees, on one workload."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from machines import MECHANISMS, InputError, Instance, Mechanism, get_mechanism
from machines.mechanisms import has_open_degree
from machines.mechanisms.builtin import MAX_DEGREE, default_degree
from scenarios.scenario import drawn, instance_source, with_parts
from scenarios.studies.planning.measures import Measures, check_measures
from scenarios.studies.planning.plan import DEFAULTS, Plan
from scenarios.studies.planning.sweep import Combination
from scenarios.studies.results import Study
from scenarios.studies.running.folder import COMPARISON, check_study_folder
from scenarios.studies.running.race import Racing, why_not_raced
from scenarios.studies.running.study import Progress, carry_out
from scenarios.studies.storing.store import reading
from sim.exact.objectives import check_objective
from sim.records.keywords import Keywords, with_keywords
from sim.simulating import warn_of
from sim.storage.runs import DATABASE, SUMMARY
from sim.text import mechanism_label

REPLICATIONS = 30
_RELEASED = {"0.1.": 11, "0.2.": 12}  # how many mechanisms each release had
TIES_DECIDE = (
    "Some machines are alike, and equal quotes go to the lowest one, even if it is busy. That costs some mechanisms "
    "more than others, and can decide this ranking: compare again with --ties lightest."
)


@with_keywords(**DEFAULTS)
def compare(
    instance: Any,
    *,
    mechanisms: Sequence[Mechanism | str | Mapping[str, Any]] = MECHANISMS,
    degrees: Sequence[int] | None = None,
    replications: int = REPLICATIONS,
    objective: str = "max",
    measures: Measures = None,
    race: bool = False,
    out: str | PathLike[str] | None = None,
    workers: int | None = None,
    progress: Progress | bool | None = None,
    **settings: Unpack[Keywords],
) -> Study:
    """Compare mechanisms on one workload.

    A long run that is plainly unstable is given up, and has `stopped_by` "overload".

    Args:
        instance: An `Instance`, a matrix, a file's path, or a table with a `generator` and its options.
        mechanisms: Names or objects. By default, all built-in ones.
        degrees: By default 2, the usual one for the number of machines, and twice that.
        replications: The runs of each combination.
        objective: With "sum", the weighted sum ranks them.
        measures: The values to estimate. The first one ranks.
        race: Try all on a first part of the stream, and go on only with those that are not surely far behind.
            `replications` is then the most. The result's `dropped` lists the others.
        out: A folder for the rows, the page and comparison.png. With it, the same call resumes.
        workers: The number of local processes. By default there is one for each core.
        progress: True for a bar, or a function that is told the runs that are done, and the runs in all.
        **settings: Any keys of a scenario, such as `seed`, `mode` or `refresh`. See `docs/reference/scenarios.md`.

    Returns:
        A study with a combination for each mechanism and degree.

    Examples:
        >>> found = compare([[1], [2]], mechanisms=["dcoord", "equi"], degrees=[2], replications=2, workers=1)
        >>> found.rank()["mechanism"].tolist()
        ['equi', 'dcoord']
    """
    comparison = Comparison(instance, settings, mechanisms, degrees, objective, measures, race, out)
    warn_of(comparison.plan.idle, stacklevel=2)
    return comparison.play(replications, workers, progress)


class Comparison:
    """A comparison whose arguments are checked, and whose workload is read."""

    def __init__(
        self,
        instance: Any,
        settings: Mapping[str, Any],
        mechanisms: Sequence[Any] = MECHANISMS,
        degrees: Sequence[int] | None = None,
        objective: str = "max",
        measures: Measures = None,
        race: bool = False,
        out: str | PathLike[str] | None = None,
    ) -> None:
        if settings.keys() & {"mechanism", "d"}:
            raise InputError("compare varies 'mechanism' and 'd' itself; give `mechanisms` and `degrees`")
        if not isinstance(race, bool | np.bool_):
            raise InputError(f"race must be true or false, not {race!r}")
        names, functions = check_measures(measures)
        self._out = None if out is None else Path(out)
        if check_objective(objective) == "sum":
            names = ["weighted_sum", *(names or ("converged", "mean_flow_time", "moves"))]
        measures = [{name: functions[name]} if name in functions else name for name in names]
        if self._out and mechanisms is MECHANISMS:
            mechanisms = _compared_so_far(self._out)
        source = instance_source(instance)
        self.sample = drawn(source, 0)
        candidates = _candidates(mechanisms, degrees, self.sample.machines)
        self.plan = Plan(
            {"instance": instance, **settings}, candidates, gives_up=True, source=source, measures=measures
        )
        if len(candidates) > 1 and settings.get("ties", "lowest") == "lowest" and _has_alike_machines(self.sample):
            self.plan.warnings[TIES_DECIDE] = None
        self._schedule = self._race() if race else None

    def _race(self) -> Racing | None:
        measure = next(iter([*self.plan.functions, *self.plan.measures]), None)
        if warning := why_not_raced(measure):
            self.plan.idle["race"] = warning
            self.plan.warnings[warning] = None
            return None
        return Racing(self.plan, measure)

    def play(self, replications: int, workers: int | None, progress: Progress | bool | None) -> Study:
        out = self._out
        if out and not (out / SUMMARY).exists():
            check_study_folder(out, self.plan.inputs, pictures=[COMPARISON])
        found = carry_out(self.plan, replications, out, workers, None, progress, schedule=self._schedule)
        if out and found.failed < len(found.runs):
            draw_comparison(found, out / COMPARISON)
        return found


def draw_comparison(found: Study, path: Path) -> None:
    import matplotlib
    import pandas as pd

    from sim import figures
    from sim.presentation.figures.sheets import comparison_sheet

    best_first = pd.concat([one.runs.assign(mechanism=one.name) for one in found._answer().ranked])
    with matplotlib.rc_context({"savefig.bbox": "standard"}):  # A resume knows the picture by its width.
        figures.save(comparison_sheet(best_first, ["mechanism"], found._facts["measures"]), path)


def _has_alike_machines(instance: Instance) -> bool:
    """Whether two machines take the same times, or half the jobs are fastest on several, judged by the first jobs."""
    times = instance._form.rows(0, max(8, min(200, 2_000_000 // instance.machines)))
    used = times[:, np.isfinite(times).any(axis=0)]
    shared_best = (times == times.min(axis=1, keepdims=True)).sum(axis=1) > 1
    return bool(np.unique(used, axis=1).shape[1] < used.shape[1] or shared_best.mean() >= 0.5)


def _compared_so_far(folder: Path) -> Sequence[str]:
    """A comparison of all mechanisms that an earlier release began lacks the newer ones, and resumes as it was."""
    if not (folder / DATABASE).is_file():
        return MECHANISMS
    with suppress(InputError), reading(folder) as store:
        facts = store.facts()
        names = {cell["labels"].get("mechanism") for cell in facts["cells"]}
        for release, count in _RELEASED.items():
            if facts["coordsim"].startswith(release) and names == set(MECHANISMS[:count]):
                return MECHANISMS[:count]
    return MECHANISMS


def _candidates(mechanisms: Sequence[Any], degrees: Sequence[int] | None, machines: int) -> list[Combination]:
    usual = default_degree(machines)
    degrees = sorted({2, usual, min(2 * usual, MAX_DEGREE)}) if degrees is None else degrees
    chosen: dict[tuple[str, int | None], Mechanism] = {}
    for given in [mechanisms] if isinstance(mechanisms, str) else mechanisms:
        one = get_mechanism(with_parts({"mechanism": given})["mechanism"])
        for mechanism in [get_mechanism(one, d) for d in degrees] if has_open_degree(one) else [one]:
            if chosen.setdefault(key := (mechanism._label, mechanism.degree(machines)), mechanism) is not mechanism:
                raise InputError(f"{mechanism_label(*key)} is listed twice; give each mechanism its own name")
    if not chosen:
        raise InputError("there is nothing to compare: give at least one mechanism and one degree")
    return [Combination({"mechanism": name, "d": d}, {"mechanism": one}) for (name, d), one in chosen.items()]


def advice(found: Study) -> str:
    """Which mechanism is best among those whose runs can be judged, and what else a reader must know."""
    warnings = [TIES_DECIDE] if TIES_DECIDE in found._facts["warnings"] else []
    answer = found._answer()
    return "\n".join([*answer.sentences, *warnings, *(["", answer.race.text()] if answer.race else [])]).strip()
