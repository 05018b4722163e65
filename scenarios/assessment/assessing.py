"""`assess`: the searches of an assessment, and how they share its time."""

import itertools
import time
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from machines import Instance, Mechanism, get_mechanism
from machines.compiler import loading_seconds
from machines.errors import require_number, require_whole
from machines.mechanisms.base import InfeasibleError
from scenarios.assessment import faults
from scenarios.assessment.capacity import greatest_stable_load, is_stable
from scenarios.assessment.results import Assessment
from scenarios.assessment.worst_cases import SIZES, worst_known
from scenarios.catalog import BCOORD_GAMES, HARD_INSTANCES
from scenarios.workloads import TYPES, workload
from sim import Finding, analyze, search
from sim.exact.deadline import Deadline
from sim.exact.objectives import check_objective
from sim.progress import reporting

_KNOWN_GAMES = [hard.instance for hard in HARD_INSTANCES.values() if hard.instance.jobs <= 6]
_LEAST_GAMES = 60
_MOST_GAMES = 3000
_TRIAL_JOBS = 500
_MOST_JOBS = 100_000


def assess(
    mechanism: Mechanism | str | Mapping[str, Any] = "dcoord",
    *,
    d: int | None = None,
    objective: str = "max",
    time_limit: float = 60.0,
    seed: int = 0,
    progress: Callable[[str, float], None] | bool | None = None,
) -> Assessment:
    """Look for a mechanism's faults and worst cases: its row of the paper's Table 1.

    Args:
        mechanism: A built-in's name, a `Formula`, a `Gamma`, or an object of your own class.
        d: Its degree. By default each game has that of its number of machines.
        objective: What the prices judge by: "max", the last completion time, or "sum", the weighted sum.
        time_limit: About how many seconds to take, apart from compiling. A faster computer tries more games.
        seed: It draws the games.
        progress: True for a bar, or a function that is told what is being done, and the part of the time that has gone.

    Returns:
        A witness for each fault that was found, and the worst ratios.

    Examples:
        >>> found = assess("longest-first", time_limit=1)
        >>> found.pads is None, found.no_equilibrium is None
        (True, False)
    """
    mechanism = get_mechanism(mechanism, d)
    seconds = require_number("time_limit", time_limit, 0, above=True)
    assessor = _Assessor(mechanism, check_objective(objective), require_whole("seed", seed, 0), seconds)
    heading = mechanism.name, getattr(mechanism, "d", None), objective
    try:
        with reporting(progress, lambda _, part: (part, 1)) as report:
            assessor.carry_out(report)
    except InfeasibleError as error:
        if not hasattr(error, "witness"):  # it came from a run, and the error says where
            raise
        return Assessment(*heading, infeasible=_infeasible_game(error, mechanism))
    return Assessment(*heading, **assessor.found, tried=dict(assessor.tried))


def _infeasible_game(error: InfeasibleError, mechanism: Mechanism) -> Instance:
    game, jobs = error.witness
    if not faults.is_infeasible(part := faults.with_jobs(game, jobs), mechanism):
        return game  # the jobs' numbers matter
    return faults.shrunk(part, mechanism, faults.is_infeasible, Deadline(3))


class _Assessor:
    def __init__(self, mechanism: Mechanism, objective: str, seed: int, seconds: float) -> None:
        self.mechanism = mechanism
        self.objective = objective
        self.seed = seed
        self.found: dict[str, Any] = {}
        self.tried: Counter[str] = Counter()
        self._seconds = seconds
        self._end = Deadline(seconds)
        self._progress: Callable[[str, float], None] | None = None
        self._task = ""

    def carry_out(self, progress: Callable[[str, float], None] | None) -> None:
        """Each stage gets its share of the time that is left, so what one does not need goes to the later ones."""
        self._progress = progress
        stages = (
            ("trying small games", 1, self._try_small_games),
            ("trying streams", 2, self._try_streams),
            ("trying the hard families", 3, self._try_families),
            ("looking for a game with no equilibrium", 3, self._seek_no_equilibrium),
            ("looking for a cycle", 4, self._seek_cycle),
            ("looking for a high price of anarchy", 2, self._seek_anarchy),
            ("looking for a high price of stability", 2, self._seek_stability),
        )
        for index, (task, share, stage) in enumerate(stages):
            self._task = task
            self._tell()
            stage(Deadline(self._end.left() / sum(later for _, later, _ in stages[index:]) * share))
        self._tell()

    def _tell(self, *_: float) -> None:
        if self._progress:
            self._progress(self._task, min(1.0, max(0.0, 1 - self._end.left() / self._seconds)))

    def _keep(self, name: str, game: Instance, check: faults.Check) -> None:
        smallest = faults.shrunk(game, self.mechanism, check, Deadline(max(0.3, self._seconds / 30)))
        self.found[name] = Instance(smallest.times, weights=smallest._weights, name=f"{self.mechanism.name} {name}")

    def _try_small_games(self, deadline: Deadline) -> None:
        for count, game in enumerate(itertools.islice(faults.small_games(self.seed), _MOST_GAMES), 1):
            for name, check in (("needs_ids", faults.needs_ids), ("pads", faults.pads)):
                if check(game, self.mechanism) and name not in self.found:
                    self._keep(name, game, check)
            self.tried.update(("infeasible", "needs_ids", "pads"))
            if count >= _LEAST_GAMES and deadline.left() <= 0:
                return

    def _try_streams(self, deadline: Deadline) -> None:
        """A trial shows how many jobs there is time for, in the four runs of each workload's bisection."""
        trial = workload("K", _TRIAL_JOBS)
        began = time.perf_counter() - loading_seconds()
        is_stable(trial, self.mechanism, 0.9)
        seconds_a_job = (time.perf_counter() - loading_seconds() - began) / _TRIAL_JOBS
        jobs = int(round(min(_MOST_JOBS, deadline.left() / (4 * len(TYPES)) / seconds_a_job), -3))
        if jobs > _TRIAL_JOBS:
            self.tried["capacity"] = jobs
            self.found["capacity"] = {
                name: greatest_stable_load(workload(name, jobs, self.seed), self.mechanism, seed=self.seed)
                for name in TYPES
            }

    def _try_families(self, deadline: Deadline) -> None:
        """All grow together. One stops once its next game would not fit in the time that is left."""
        families: dict[str, dict[int, float]] = {family: {} for family in SIZES}
        needs = dict.fromkeys(SIZES, 0.0)
        for step in range(max(map(len, SIZES.values()))):
            for family, sizes in SIZES.items():
                if step < len(sizes) and (step == 0 or needs[family] < deadline.left()):
                    before = deadline.left()
                    machines, ratio = worst_known(family, sizes[step], self.mechanism, seed=self.seed)
                    families[family][machines] = ratio
                    needs[family] = (before - deadline.left()) * (3 if family in ("swap", "tournament") else 40)
                    self._tell()
        self.found["families"] = families

    def _search(self, name: str, goal: str, shape: tuple[int, int], seconds: float) -> Finding:
        jobs, machines = shape
        seconds = max(seconds, 0.01)
        limits: dict[str, Any] = {"seed": self.seed, "time_limit": seconds, "progress": self._tell}
        finding = search(goal, self.mechanism, objective=self.objective, jobs=jobs, machines=machines, **limits)
        self.tried[name] += finding.steps
        return finding

    def _seek(self, name: str, check: faults.Check, first_games: list[Instance], deadline: Deadline) -> None:
        """Try the games that are hard for other mechanisms, and then search."""
        self.tried[name] += len(first_games)
        game = next((game for game in first_games if check(game, self.mechanism)), None)
        for shape, part in (((4, 3), 0.3), ((5, 4), 1.0)):
            game = game or self._search(name, name.replace("_", "-"), shape, part * deadline.left()).instance
        if game:
            self._keep(name, game, check)

    def _seek_no_equilibrium(self, deadline: Deadline) -> None:
        self._seek("no_equilibrium", faults.has_no_equilibrium, _narrow_games(), deadline)

    def _seek_cycle(self, deadline: Deadline) -> None:
        known = [self.found["no_equilibrium"]] if "no_equilibrium" in self.found else []
        self._seek("cycle", faults.has_cycle, known + _narrow_games(), deadline)

    def _seek_anarchy(self, deadline: Deadline) -> None:
        self._seek_price("anarchy", "worst-poa", ((2, 2), (5, 4)), deadline)

    def _seek_stability(self, deadline: Deadline) -> None:
        self._seek_price("stability", "worst-pos", ((3, 3), (6, 4)), deadline)
        if self.found["stability"]:  # that game's price of anarchy is no less
            self._offer("anarchy", self.found["stability"], self.found["stability"].instance, "worst-poa")

    def _seek_price(self, name: str, goal: str, shapes: tuple[tuple[int, int], ...], deadline: Deadline) -> None:
        self.found[name] = None
        finding = self._search(name, goal, shapes[0], deadline.left() / 4)
        for game in (finding.instance, *_KNOWN_GAMES):
            self._offer(name, finding, game, goal)
        finding = self._search(name, goal, shapes[1], deadline.left())
        self._offer(name, finding, finding.instance, goal)

    def _offer(self, name: str, finding: Finding, game: Instance | None, goal: str) -> None:
        """Keep the game, if its price is the worst so far."""
        if game is None:
            return
        ratio = getattr(analyze(game, self.mechanism, objective=self.objective, keep=0), f"price_of_{name}")
        if ratio and not (self.found[name] and ratio <= self.found[name].ratio * (1 + 1e-9)):
            size: dict[str, Any] = {"jobs": game.jobs, "machines": game.machines}
            degree = self.mechanism.degree(game.machines)
            self.found[name] = replace(finding, goal=goal, instance=game, ratio=ratio, d=degree, **size)


def _narrow_games() -> list[Instance]:
    """Those of the known games whose improvement graphs are small."""
    return [game for game in _KNOWN_GAMES if game.machines <= 4] + list(map(Instance, BCOORD_GAMES.values()))
