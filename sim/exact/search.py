"""`search`: simulated annealing over small instances, for one that shows a mechanism at its worst."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from machines.arrays import Floats, Ints
from machines.errors import require_number, require_whole, unknown
from machines.instance import Instance
from machines.mechanisms import get_mechanism
from machines.mechanisms.base import Mechanism
from sim.exact.analysis import analyze
from sim.exact.cycles import fit_cycle
from sim.exact.deadline import Deadline
from sim.exact.improvement import improvement_graph
from sim.exact.landscape import GOALS, Aim, Landscape
from sim.exact.objectives import check_objective
from sim.progress import reporting
from sim.text import Displayed, Rows, counted, grid, listed, mechanism_label, number, plain

MAX_JOBS = 14
MAX_MACHINES = 32
_MOST_STATES = 4096  # of a game whose jobs have more than two machines each
_CLIMB = 6000  # steps from one fresh start
_FACTS = {
    "no-equilibrium": "no pure equilibrium",
    "cycle": "a cycle of improving moves",
    "worst-poa": "a price of anarchy of {}",
    "worst-pos": "a price of stability of {}",
    "slow": "a run of {} best responses",
}


@dataclass(frozen=True, eq=False, repr=False)
class Finding(Displayed):
    """What `search` found. The same seed with `steps` as the limit finds it again. To find nothing proves nothing.

    Attributes:
        goal: What was sought.
        mechanism: The mechanism's name.
        d: Its degree, if it has one.
        jobs: The jobs of the games that were tried.
        machines: Likewise their machines.
        seed: The search's seed.
        steps: How many games it tried.
        restarts: From how many fresh starts.
        instance: The game, which has been checked exactly; or None.
        ratio: Its price of anarchy or stability, for those goals.
        objective: What that judges by.
        start: For "slow", the assignment from which the longest run of best responses starts.
        order: Likewise the job of each of its moves, which the clock "scripted" can repeat.
    """

    goal: str
    mechanism: str
    d: int | None
    jobs: int
    machines: int
    seed: int
    steps: int
    restarts: int
    instance: Instance | None
    ratio: float | None
    objective: str = "max"
    start: tuple[int, ...] | None = None
    order: tuple[int, ...] | None = None

    @property
    def found(self) -> bool:
        return self.instance is not None

    def summary(self) -> dict[str, Any]:
        fields = {key: value for key, value in vars(self).items() if key != "instance"}
        game = {name: getattr(self.instance, name, None) for name in ("times", "weights")}
        return plain({"found": self.found, **game, **fields})

    def _title(self) -> str:
        size = f"{self.jobs} × {self.machines} game under {mechanism_label(self.mechanism, self.d)}"
        fact = _FACTS[self.goal].format(number(len(self.order or ()) or self.ratio) if self.found else "any size")
        if self.objective == "sum" and self.goal.startswith("worst"):
            fact += " for the weighted sum"
        return f"Found a {size} with {fact}" if self.found else f"Found no {size} with {fact}; that is no proof"

    def _rows(self) -> Rows:
        rows = [
            ("searched", f"{counted(self.steps, 'instance')} from {counted(self.restarts, 'start')}, seed {self.seed}")
        ]
        if self.instance:
            cells = [[str(job), *(f"{time:.0f}" for time in row)] for job, row in enumerate(self.instance.times)]
            rows.append(("times", grid(["job", *(f"m{machine}" for machine in range(self.machines))], cells)))
            if self.instance._weights is not None:
                rows.append(("weights", listed(self.instance.weights.astype(int))))
        if self.start and self.order:
            rows += [("start", listed(self.start)), ("movers", listed(self.order, 200))]
        return rows


def search(
    goal: str,
    mechanism: Mechanism | str | Mapping[str, Any] = "dcoord",
    *,
    d: int | None = None,
    objective: str = "max",
    jobs: int = 5,
    machines: int = 3,
    seed: int = 0,
    time_limit: float = 30.0,
    steps: int | None = None,
    progress: Callable[[int, float], None] | bool | None = None,
) -> Finding:
    """Look for a small game of whole times that shows a mechanism at its worst.

    A formula that asks for weights has those searched too.

    Args:
        goal: "no-equilibrium" or "cycle", which stop at the first find; "worst-poa" or "worst-pos"; or "slow",
            the longest run of best responses among the games in which every such run ends.
        mechanism: A built-in's name, or a `Mechanism`.
        d: The degree. By default it is log₂ of the machines, rounded up, and at least 2.
        objective: What to judge by: "max", the last completion time, or "sum", the weighted sum of all.
        jobs: The jobs of a game, up to 14.
        machines: Its machines, up to 32.
        seed: The same seed gives the same result.
        time_limit: After about this many seconds it stops, and gives what it has.
        steps: Stop after so many games. Unlike a limit on time, that can be repeated.
        progress: True for a bar, or a function that is told the steps so far and the best ratio.

    Returns:
        The best find, shrunk and checked exactly.

    Examples:
        >>> search("worst-poa", "makespan", jobs=2, machines=2, steps=500).ratio > 10
        True
    """
    if goal not in GOALS:
        raise unknown("goal", goal, GOALS)
    mechanism = get_mechanism(mechanism, d)
    seconds = require_number("time_limit", time_limit, 0, above=True)
    aim = Aim(goal, mechanism, check_objective(objective))
    shape = require_whole("jobs", jobs, 1, MAX_JOBS), require_whole("machines", machines, 2, MAX_MACHINES)
    limit = math.inf if steps is None else require_whole("steps", steps, 1)
    rng = np.random.default_rng(require_whole("seed", seed, 0))
    ranked = goal not in ("cycle", "no-equilibrium")
    taken = 0
    restarts = 0
    record = 0.0
    deadline = Deadline(seconds)
    over = False
    best: tuple[_Climb, Floats, Ints] | None = None
    with reporting(progress, lambda done, _: (done, steps), "steps") as report:
        while not over:
            climb = _Climb(aim, shape, rng)
            restarts = restarts + 1
            for times, options, merit, tried in climb.steps():
                taken += tried
                if merit > record * (1 + 1e-9) and (ranked or _checked(aim, times)):
                    record = merit
                    best = (climb, times, options)
                if report and taken % 500 < tried:
                    report(taken, record)
                if over := (record and not ranked) or taken >= limit or deadline.left() <= 0:
                    break
    instance = None
    ratio = None
    grace = Deadline(max(deadline.left(), 1.0))
    for times in (best[0].shrink(*best[1:], record, grace), best[1]) if best else ():
        if ratio := _checked(aim, times):
            instance = aim.instance(times, f"{mechanism.name} {goal}")
            break
    degree = mechanism.degree(machines)
    ratio = ratio if goal.startswith("worst") else None
    run = _longest_run(instance, mechanism) if goal == "slow" and instance else (None, None)
    return Finding(goal, mechanism.name, degree, *shape, seed, taken, restarts, instance, ratio, objective, *run)


def _longest_run(instance: Instance, mechanism: Mechanism) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Of best responses, in exact arithmetic: its start, and the job of each move. With a cycle it has none."""
    import networkx as nx

    graph = improvement_graph(instance, mechanism).graph
    best = nx.DiGraph([(state, following) for state, following, is_best in graph.edges(data="best") if is_best])
    path = nx.dag_longest_path(best) if nx.is_directed_acyclic_graph(best) else []
    return path[0] if path else (), tuple(graph.edges[move]["job"] for move in itertools.pairwise(path))


def _checked(aim: Aim, times: Floats) -> float | None:
    """The merit of an instance in exact arithmetic, by code that shares nothing with the search but the formulas."""
    goal = aim.goal
    instance = aim.instance(times)
    if goal == "cycle":
        return float(improvement_graph(instance, aim.mechanism).longest_path is None)
    if goal == "slow":
        return len(_longest_run(instance, aim.mechanism)[1])
    result = analyze(instance, aim.mechanism, objective=aim.objective, keep=0)
    if goal == "no-equilibrium":
        return float(result.complete and not result.count)
    return result.price_of_anarchy if goal == "worst-poa" else result.price_of_stability


class _Climb:
    """One annealing run. Its range of times, machines per job, softness and heat are drawn afresh.

    Some runs for a mechanism without an order of jobs, whose times change smoothly, start from a fitted cycle.
    """

    def __init__(self, aim: Aim, shape: tuple[int, int], rng: np.random.Generator) -> None:
        goal = aim.goal
        mechanism = aim.mechanism
        self._weighted = aim.varies_weights
        jobs, machines = self._shape = shape
        widths = [width for width in range(2, machines + 1) if width == 2 or width**jobs <= _MOST_STATES]
        self._width = int(rng.choice(widths)) if rng.random() < (0.7 if goal == "slow" else 0.3) else 2
        self._top = int(rng.choice([20, 100, 1000] if goal.startswith("worst") else [100, 10_000, 1_000_000]))
        smooth = self._width == 2 and mechanism.anonymous is not False and goal in ("cycle", "no-equilibrium")
        self._fits = smooth and jobs > 1 and not self._weighted and rng.random() < (0.8 if goal == "cycle" else 0.5)
        self._top = 10_000 if self._fits else self._top
        self._rng = rng
        self._max_ratio = mechanism.max_ratio(machines)
        self._heat = 10 ** rng.uniform(-2.2, -1) * (3 if goal == "no-equilibrium" else 1)
        self._landscape = Landscape(aim, jobs, machines, self._width, 10 ** rng.uniform(-2.3, -1))

    def steps(self) -> Iterator[tuple[Floats, Ints, float, int]]:
        """Each instance that is reached, with its jobs' machines, its merit and how many were tried on the way."""
        jobs, machines = self._shape
        rng = self._rng
        options = np.array([rng.permutation(machines)[: self._width] for _ in range(jobs)])
        options = np.c_[options, np.full(jobs, machines)] if self._weighted else options
        values = self._whole(self._top ** rng.uniform(0.3, 0.9, options.shape))
        energy = math.inf
        budget = _CLIMB
        least = 0.0
        while self._fits and least < 1e-3:  # go on only from a game with a cycle
            if budget <= 0:
                return
            fitted, options, least, tried = fit_cycle(self._table, jobs, machines, rng)
            values = self._whole(fitted * self._top / 2 / fitted.max())
            budget = budget - tried
            times = self._matrix(values, options)
            energy, merit = self._landscape.assess(times, options)
            yield times, options, merit, tried
        for step, draws in enumerate(np.c_[rng.random((_CLIMB, 6)), rng.standard_normal(_CLIMB)].tolist()):
            new_values, new_options = self._nearby(values, options, *draws[1:])
            times = self._matrix(new_values, new_options)
            new_energy, merit = self._landscape.assess(times, new_options)
            yield times, new_options, merit, 1
            if new_energy <= energy - self._heat * 0.03 ** (step / _CLIMB) * math.log(1 - draws[0]):
                values = new_values
                options = new_options
                energy = new_energy

    def shrink(self, times: Floats, options: Ints, merit: float, deadline: Deadline) -> Floats:
        """Smaller whole numbers of the same merit: all scaled down, then each lowered as far as it will go."""

        def holds(trial: Floats) -> bool:
            if deadline.left() <= 0:
                return False
            return self._landscape.assess(self._matrix(trial, options), options)[1] >= merit * (1 - 1e-9)

        values = np.take_along_axis(times, options, axis=1)
        for _ in range(30):
            before = values
            scaled = (self._whole(before * top / before.max()) for top in np.geomspace(2, before.max(), 150))
            values = next(filter(holds, scaled), before)
            for place in np.ndindex(values.shape):
                for cut in (0.9, 0.5, 0.2, 0.05, 0.01, 0.0):
                    trial = values.copy()
                    trial[place] -= max(1, round(cut * trial.item(place)))
                    values = trial if holds(trial := self._whole(trial)) else values
            if values.sum() >= before.sum():
                break
        return self._matrix(values, options)

    def _nearby(self, values: Floats, options: Ints, *draws: float) -> tuple[Floats, Ints]:
        kind, one_job, one_option, one_machine, size, normal = draws
        job = int(one_job * len(values))
        option = int(one_option * values.shape[1])
        values = values.copy()
        factor = math.exp(normal * 0.02 * 60**size)
        if kind < 0.1 and option < self._width and (machine := int(one_machine * self._shape[1])) not in options[job]:
            options = options.copy()
            options[job, option] = machine
        elif kind < 0.2:
            values[job] *= factor
        elif kind < 0.3:
            values[options == options[job, option]] *= factor
        else:
            values[job, option] += math.copysign(max(1.0, abs(factor - 1) * values[job, option]), normal)
        return self._whole(values), options

    def _table(self, values: Floats, options: Ints) -> Floats:
        return self._landscape.table(self._matrix(values, options))

    def _whole(self, values: Floats) -> Floats:
        values = np.minimum(np.maximum(np.rint(values), 1), self._top)
        if self._max_ratio < math.inf:  # the landscape takes every option to be accepted
            values = np.minimum(values, np.floor(values.min(axis=1, keepdims=True) * self._max_ratio))
        return values

    def _matrix(self, values: Floats, options: Ints) -> Floats:
        times = np.full((self._shape[0], self._shape[1] + self._weighted), np.inf)
        times[np.arange(len(times))[:, None], options] = values
        return times
