"""`analyze`: all pure equilibria of a game, and the best and the worst of them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from machines.arrays import Floats, Ints, frozen
from machines.errors import InputError, require_number, require_whole, unknown
from machines.instance import Instance
from machines.instance.instance import as_instance
from machines.mechanisms import compiled, get_mechanism
from machines.mechanisms.base import Mechanism
from machines.mechanisms.pricing import potentials
from sim.exact.assignments import Assignments
from sim.exact.deadline import Deadline
from sim.exact.enumeration import MAX_JOBS, Enumeration
from sim.exact.objectives import BASELINES, baseline_label, check_objective, proved_bounds
from sim.exact.optimum import Optimum, optimum
from sim.exact.rational import RationalGame
from sim.progress import reporting
from sim.text import Displayed, Rows, counted, game_label, listed, number, plain

MAX_MACHINES = 1000


@dataclass(frozen=True)
class Witness:
    """An equilibrium, with the objective's value as a `ratio` to the optimum (or to its lower bound)."""

    assignment: tuple[int, ...]
    max_completion_time: float
    ratio: float
    weighted_sum: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Displayed):
    """What `analyze` found. Unless it is `complete`, the extremes are only those of what it had found.

    Attributes:
        instance: The game.
        mechanism: The mechanism's name.
        d: Its degree, if it has one.
        assignments: How many assignments the game has.
        complete: Whether the search came to its end.
        covered: The part of the assignments that it covered.
        exact: False if a tie had to be decided in floating point.
        count: The equilibria that were found.
        equilibria: A row for each of those that were kept.
        optimum: The baseline that the ratios are over.
        worst: The worst equilibrium, with its `assignment` and `ratio`.
        best: Likewise the best.
        least_potential: Likewise the one of least potential.
        anarchy_bound: The proved bound on the price of anarchy, where one applies.
        stability_bound: Likewise for the equilibrium of least potential.
        warnings: What a reader of the result should know.
        strong: Whether only equilibria that no coalition can leave were counted.
    """

    instance: Instance
    mechanism: str
    d: int | None
    assignments: int
    complete: bool
    covered: float
    exact: bool
    count: int
    equilibria: np.ndarray
    optimum: Optimum
    worst: Witness | None
    best: Witness | None
    least_potential: Witness | None
    anarchy_bound: float | None
    stability_bound: float | None
    warnings: tuple[str, ...] = ()
    strong: bool = False

    @property
    def price_of_anarchy(self) -> float | None:
        """None if there is no equilibrium, or if the search or the optimum is unfinished."""
        return self.worst.ratio if self.worst and self.complete and self.optimum.proved else None

    @property
    def price_of_stability(self) -> float | None:
        return self.best.ratio if self.best and self.complete and self.optimum.proved else None

    def summary(self) -> dict[str, Any]:
        fields = {key: vars(v) if isinstance(v, Witness) else v for key, v in vars(self).items() if key != "instance"}
        return plain(
            fields
            | {
                "optimum": self.optimum.upper if self.optimum.proved else None,
                "objective": self.optimum.objective,
                "baseline": self.optimum.baseline,
                "optimum_bounds": [self.optimum.lower, self.optimum.upper],
                "optimal_assignment": self.optimum.assignment,
                "price_of_anarchy": self.price_of_anarchy,
                "price_of_stability": self.price_of_stability,
            }
        )

    def _title(self) -> str:
        return game_label(self.instance, self.mechanism, self.d)

    def _rows(self) -> Rows:
        space = f"{number(float(self.assignments))} assignments"
        if self.complete:
            found = f"{self.count:,} among {space}" if self.count else f"none exists among {space}"
        else:
            found = f"stopped early: {self.count:,} found in {self.covered:.2%} of {space}; there may be more"
        best = self.optimum
        bounds = number(best.upper) if best.proved else f"from {number(best.lower)} to {number(best.upper)}, not proved"
        rows = [
            ("strong equilibria" if self.strong else "equilibria", found),
            (
                baseline_label(best.objective, best.baseline).removeprefix("the "),
                f"{bounds}, at {listed(best.assignment)}",
            ),
        ]
        rows += self._ratio_rows()
        if self.count:
            shown = "\n".join(map(listed, self.equilibria[:8]))
            more = self.count - len(self.equilibria[:8])
            rows.append(("assignments", shown + (f"\nand {counted(more, 'other')}" if more else "")))
        if not self.exact:
            rows.append(
                ("note", "This mechanism cannot be computed in fractions, so times within 1e-12 count as tied.")
            )
        return rows + [("warning", text) for text in self.warnings]

    def _ratio_rows(self) -> Iterator[tuple[str, str]]:
        whose = "the derived" if self.optimum.objective == "max" else "Cole et al.'s"
        whose = "the paper's" if self.mechanism == "dcoord" else whose
        price = "strong price" if self.strong else "price"
        settled = self.price_of_anarchy is not None
        for label, witness, bound in (
            (f"{price} of anarchy" if settled else "worst found", self.worst, self.anarchy_bound),
            (f"{price} of stability" if settled else "best found", self.best, None),
            (
                "least potential" if self.complete else "least potential found",
                self.least_potential,
                self.stability_bound,
            ),
        ):
            if witness:
                text = f"{number(witness.ratio)} times {self.optimum.denominator}, at {listed(witness.assignment)}"
                yield label, f"{text} ({whose} bound: {number(bound, 4)})" if bound else text


def analyze(
    instance: Instance | ArrayLike,
    mechanism: Mechanism | str | Mapping[str, Any] = "dcoord",
    *,
    d: int | None = None,
    objective: str = "max",
    strong: bool = False,
    baseline: str = "optimum",
    time_limit: float = 300.0,
    keep: int = 100_000,
    progress: Callable[[float, int], None] | bool | None = None,
) -> Analysis:
    """Find every pure equilibrium.

    The limits are 62 jobs and 1,000 machines. With `strong` or the baseline "mechanism" they are 5 million
    assignments, as for 11 jobs on 4 machines, and 19 jobs that may use one machine.

    Args:
        instance: An `Instance`, or a matrix with a row for each job and a column for each machine.
        mechanism: A built-in's name, or a `Mechanism`.
        d: The degree. By default it is log₂ of the machines, rounded up, and at least 2.
        objective: What to judge by: "max", the last completion time, or "sum", the weighted sum of all.
        strong: Count only the equilibria from which no set of owners can all gain by moving together.
        baseline: What ratios are over: "optimum", the best schedule under any policy, or "mechanism", the best
            assignment under this one. That suits a mechanism with costs that no schedule could avoid.
        time_limit: After about this many seconds it stops, and gives what it has.
        keep: So many equilibria are stored. All are counted and compared.
        progress: True for a bar, or a function that is told the part of all assignments covered, and the count so far.

    Returns:
        The equilibria, with the prices of anarchy and stability.

    Examples:
        >>> swap = [[1, 1000], [1000, 1]]
        >>> analyze(swap, "makespan").price_of_anarchy, analyze(swap, "makespan", strong=True).price_of_anarchy
        (1000.0, 1.0)
    """
    instance = as_instance(instance)
    mechanism = get_mechanism(mechanism, d)
    check_objective(objective)
    if not isinstance(strong, bool | np.bool_):
        raise InputError(f"strong must be true or false, not {strong!r}")
    if not isinstance(baseline, str) or baseline not in BASELINES:
        raise unknown("baseline", baseline, BASELINES)
    seconds = require_number("time_limit", time_limit, 0, above=True)
    keep = require_whole("keep", keep, 0)
    check_analysable(instance)
    game = RationalGame(instance, mechanism)
    deadline = Deadline(seconds)
    everything = Assignments(game, deadline) if strong or baseline == "mechanism" else None
    search = Enumeration(game, deadline)
    kept = [np.empty((0, instance.jobs), np.int16)]
    count = 0
    extremes: dict[str, tuple[Floats, tuple[int, ...], dict[str, float]]] = {}
    batches = _strong_only(search.batches(), everything) if everything and strong else search.batches()
    complete = True
    with reporting(progress, lambda part, _: (part, 1)) as report:
        for found, times in batches:
            if count < keep:
                kept.append(found[: keep - count].astype(np.int16))
            count += len(found)
            if len(found):
                _note_extremes(extremes, game, found, times, objective)
            if report:
                report(search.covered(), count)
            if deadline.left() <= 0:
                complete = not strong or next(batches, None) is None
                break
    if everything and baseline == "mechanism":
        best = everything.best(objective)
    else:
        left = max(deadline.left(), min(1.0, seconds))
        best = optimum(instance, time_limit=min(60.0, left), objective=objective)
    rows = np.concatenate(kept)
    witnesses = {
        name: Witness(where, values["max"], values[objective] / best.lower, values["sum"])
        for name, (_, where, values) in extremes.items()
    }
    anarchy_bound, stability_bound = (None, None) if everything else proved_bounds(instance, mechanism, objective)
    return Analysis(
        instance=instance,
        mechanism=mechanism.name,
        d=mechanism.degree(instance.machines),
        assignments=game.size,
        complete=complete and search.done,
        covered=search.covered(),
        exact=game.exact,
        count=count,
        equilibria=frozen(rows[np.lexsort(rows.T[::-1])]),
        optimum=best,
        worst=witnesses.get("worst"),
        best=witnesses.get("best"),
        least_potential=witnesses.get("least_potential"),
        anarchy_bound=anarchy_bound,
        stability_bound=stability_bound,
        warnings=game.warnings(),
        strong=bool(strong),
    )


def _strong_only(batches: Iterator[tuple[Ints, Floats]], everything: Assignments) -> Iterator[tuple[Ints, Floats]]:
    """In small batches, so that the time limit is kept."""
    for found, times in batches:
        for first in range(0, max(len(found), 1), 16):
            rows = range(first, min(first + 16, len(found)))
            strong = [row for row in rows if everything.is_strong(found[row].tolist(), times[row])]
            yield found[strong], times[strong]


def check_analysable(instance: Instance) -> None:
    if instance.jobs > MAX_JOBS or instance.machines > MAX_MACHINES:
        raise InputError(
            f"{instance.jobs:,} jobs × {instance.machines:,} machines is too large to list every equilibrium; "
            f"the limit is {MAX_JOBS} jobs and {MAX_MACHINES:,} machines. A run finds one equilibrium at any size"
        )


def _note_extremes(extremes: dict[str, Any], game: RationalGame, found: Ints, times: Floats, objective: str) -> None:
    values = {"max": times.max(axis=1), "sum": times @ game.instance.weights}
    keys = {"worst": -values[objective][:, None], "best": values[objective][:, None]}
    if built_in := compiled(game.mechanism):
        if built_in.has_potential:
            keys["least_potential"] = potentials(built_in, game.instance, found, times)
    elif game.mechanism.has_potential and game.mechanism.potential(game.instance, found[0]) is not None:
        keys["least_potential"] = np.array(
            [np.ravel(game.mechanism.potential(game.instance, row) or 0.0) for row in found]
        )
    for name, rows in keys.items():
        if name in extremes:
            rows = np.vstack([extremes[name][0], rows])
        index = _least_row(rows) - (name in extremes)
        if index >= 0:
            own = {kind: float(column[index]) for kind, column in values.items()}
            extremes[name] = keys[name][index], tuple(found[index].tolist()), own


def _least_row(rows: Floats) -> int:
    """The first row that is lexicographically least. Entries that differ only by rounding are equal."""
    left = np.arange(len(rows))
    for column in rows.T:
        values = column[left]
        left = left[values <= values.min() + 1e-14 * abs(values.min())]
        if len(left) == 1:
            break
    return int(left[0])
