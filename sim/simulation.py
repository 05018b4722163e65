"""`Simulation`: a run in progress, which a user's own SimPy processes can look at and act on."""

import dataclasses
import math
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Unpack

import numpy as np
import simpy
from numpy.typing import ArrayLike
from simpy.rt import RealtimeEnvironment

from machines.arrays import Floats, Ints
from machines.compiler import load_kernels, loading_seconds
from machines.errors import InputError, require_number, require_whole
from machines.execution import gains, steps
from machines.instance import Instance
from machines.instance.forms import MAX_MACHINES, Dense
from machines.instance.instance import HEAVIEST, LIGHTEST, as_instance, unchecked
from machines.mechanisms.base import Mechanism
from machines.modes import BOOKED, SETTLE
from machines.tolerances import SAME
from sim.engines import processes
from sim.engines.collector import fewer_collections
from sim.engines.pacing import synchronise
from sim.game.game import Game
from sim.game.idle import idle_change, idle_degree
from sim.game.limits import Limits
from sim.game.setup import Setup
from sim.records.keywords import Keywords, with_keywords
from sim.records.labelled import with_lists
from sim.records.resolution import check_resolved
from sim.records.settings import CHANGEABLE, Change, Settings
from sim.records.status import has_ended
from sim.run import Run
from sim.simulating import Interrupted, on_ctrl_c, prepare, warn_of
from sim.steering.actions import Actions
from sim.steering.breakage import Breakage
from sim.steering.snapshots import as_played, outages_with, snapshot
from sim.steering.stepping import is_stepping, run_until

# A script of release 0.6 may keep its own values under the names of the settings that came later.
_FIXED_NAMES = {"mechanism", "d", *Settings.model_fields} - {"changes", "lifetime"}


class Simulation:
    """A run on SimPy that can be paused, looked at and acted on. `docs/reference/processes.md` has the rules.

    Its time 0 is `env.now` at its making. Looking changes nothing, and a wrong action raises `InputError` and leaves
    the run as it was.

    Args:
        instance: The jobs that are known at the start. It may be left out.
        mechanism: A built-in's name, or a `Mechanism`.
        machines: The number of machines, if there is no instance.
        env: A SimPy environment to run in. By default it has its own.
        d: The degree. By default it is log₂ of the machines, rounded up, and at least 2.
        **settings: Any keys of a scenario, such as `seed`, `mode` or `refresh`. See `docs/reference/scenarios.md`.

    Examples:
        >>> simulation = Simulation(machines=2, mechanism="equi", mode="live", start="best", rate=0)
        >>> simulation.submit([3, 5])
        0
        >>> simulation.run().completion_times
        array([3.])
    """

    @with_keywords()
    def __init__(
        self,
        instance: Instance | ArrayLike | None = None,
        mechanism: Mechanism | str | Mapping[str, Any] = "dcoord",
        *,
        machines: int | None = None,
        env: simpy.Environment | None = None,
        d: int | None = None,
        **settings: Unpack[Keywords],
    ) -> None:
        """Start with an `instance`, or with a number of `machines` and no job; in `env`, or in a new environment."""
        if not isinstance(env, simpy.Environment | None):
            raise InputError(f"env must be a simpy.Environment, not {env!r}")
        self._began = time.perf_counter() - loading_seconds()
        setup = Setup(*prepare(_first_jobs(instance, machines), mechanism, d, settings), open_ended=True)
        if setup.settings.engine == "compiled":
            raise InputError("a Simulation runs on SimPy; for the compiled engine, call simulate")
        warn_of(idle_degree(d, setup.mechanism, setup.instance.machines) | setup.idle, stacklevel=2)
        self._game = game = Game(setup)
        self._limits = Limits(game, None, processes.STRIDE)
        game.owners.reviewer = self._limits.review
        self._engine = processes.Processes(simpy.Environment() if env is None else env, game, self._limits)
        self._actions = Actions(game, self._limits, self._engine)
        self._breakage = Breakage(game, self._engine.turns)
        self._engine.on_change = self._breakage.watch
        self._env = self._engine.turns.env
        self._env_is_private = env is None
        self._clock_is_fine = True
        if isinstance(env, RealtimeEnvironment):
            load_kernels("machines", "agents", "sim.game")
            synchronise(env)

    def __del__(self) -> None:
        """If nobody else can run its processes, break their circles of references, which hold the run's memory."""
        if getattr(self, "_env_is_private", False):
            self._game.owners.reviewer = None
            self._actions.newcomers.close()
            self._breakage.close()
            self._engine.close()

    def __setattr__(self, name: str, value: Any) -> None:
        """A setting that is assigned here would be ignored. Any other name is the user's to use."""
        if type(self) is Simulation and name in _FIXED_NAMES:
            how = f", or set by change({name}=…)" if name in CHANGEABLE else ""
            raise AttributeError(f"{name} is a setting, which is given as in Simulation(instance, {name}=…){how}")
        super().__setattr__(name, value)

    def __reduce__(self) -> Any:
        raise TypeError(
            "a Simulation cannot be copied or pickled, since it holds running processes. Its result() can; "
            "and the same seed and actions give the same run again"
        )

    @property
    def env(self) -> simpy.Environment:
        self._env_is_private = False
        return self._env

    @property
    def now(self) -> float:
        """The time since the simulation was made."""
        return self._env.now - self._engine.turns.origin

    def run(self, until: float | simpy.Event | None = None) -> Run:
        """Run the environment up to a time of this run, or to an event, and return the run so far.

        By default it goes on until no process has anything left to do. It always stops at a `horizon` or `max_wakes`.
        """
        self._breakage.check()
        if not isinstance(until, simpy.Event | None):
            until = self._engine.turns.origin + require_number("until", until, self.now * (1 - 1e-15))
        if self._env.active_process and is_stepping(self._env):
            raise InputError("a process cannot call run; let it yield a timeout or an event, and call result")
        synchronise(self._env)
        horizon = self._engine.turns.origin + self._game.setup.horizon
        interrupts = []
        with on_ctrl_c(lambda: interrupts.append(True)), fewer_collections():
            try:
                run_until(self._env, until, horizon, lambda: bool(interrupts) or self._limits.is_final)
            except KeyboardInterrupt as interrupt:  # a second one, which did not wait for the end of a step
                self._breakage.break_down(interrupt)
                raise
        if interrupts:
            raise Interrupted(self._snapshot("interrupt"))
        return self.result()

    def result(self) -> Run:
        """The run so far. One that could go on has the outcome `horizon`, unless it has converged."""
        return self._snapshot("time")

    @property
    def assignment(self) -> Ints:
        """Each job's machine; -1 if it has not arrived, is on its way, has no machine to go to, or has ended."""
        with self._looking():
            cluster = self._game.cluster
            jobs = self._actions.newcomers.jobs
            if cluster.mode != SETTLE:
                return np.where(~has_ended(cluster.execution.ends[:jobs]), cluster.execution.host[:jobs], -1)
            return cluster.queues.where[:jobs]

    @property
    def loads(self) -> Floats:
        """The work that each machine has left."""
        with self._looking():
            loads = np.empty(self._game.setup.instance.machines)
            gains.all_loads(self._game.cluster, loads)
            return loads

    @property
    def up(self) -> np.ndarray:
        """Which machines are up."""
        with self._looking():
            up = self._game.cluster.queues.machines["up"] != 0
        if self._game.cluster.agenda.over and self._game.cluster.agenda.next_shock <= self._time():
            outages = outages_with(self._game.setup.outages, self._actions.switches)  # which outlast the last job
            up[:] = True
            up[outages["machine"][(outages["start"] <= self._time()) & (outages["end"] > self._time())]] = False
        return up

    def quotes(self, job: int) -> Floats:
        """How long the job would still take on each machine, its own too; `inf` on one that cannot take it."""
        with self._looking():
            cluster = self._game.cluster
            job = self._present(job)
            quotes = np.full(self._game.setup.instance.machines, math.inf)
            if self._has_started(job):
                quotes[cluster.execution.host[job]] = cluster.execution.promised[job] - cluster.queues.time
            else:
                gains.all_quotes(cluster, job, quotes)
            return quotes

    def gains(self) -> Floats:
        """The part of its time that each job could save by its best move; 0 for one that cannot move."""
        with self._looking():
            jobs = self._actions.newcomers.jobs
            found = np.zeros(jobs)
            gains.all_gains(self._game.cluster, np.empty(jobs, np.int64), found)
            return found

    def submit(
        self, times: ArrayLike, *, machine: int | None = None, name: str | None = None, weight: float = 1.0
    ) -> int:
        """A job of these `times`, one for each machine, arrives: on `machine`, or as `start` says. Return its index."""
        self._breakage.check()
        row = self._actions.newcomers.checked_times(times)
        name = None if name is None else str(name)
        weight = require_number("the weight", weight, LIGHTEST, HEAVIEST)
        if self._game.cluster.mode != SETTLE:
            check_resolved(row.min(keepdims=True), np.array([self.now]))
        self._prepare(
            lambda: None if machine is None else self._check_target(row, machine, "the job"), may_precede=True
        )
        self._check_clock(row)
        with self._breakage.changing():
            return self._actions.submit(row, machine, name, weight)

    def move(self, job: int, machine: int) -> None:
        """Move a job at once, whatever it gains. To its own machine, that changes nothing."""

        def check() -> None:
            if self._has_started(self._present(job)):
                cause = "its work has begun" if self._game.cluster.mode == BOOKED else "its batch has started"
                raise InputError(f"job {job} cannot move: {cause}")
            self._check_target(self._actions.newcomers.times_of(job), machine, f"job {job}")
            if self._game.cluster.queues.jobs["machine"][job] < 0:
                raise InputError(f"job {job} cannot move: it is still on its way to its first machine")

        with self._looking():
            check()
        if self._game.cluster.queues.jobs["machine"][job] != machine:
            self._prepare(check)
            with self._breakage.changing():
                self._actions.move(int(job), int(machine))

    def cancel(self, job: int) -> None:
        """Take a job out of the run. It gets no end, and the work that was done on it is lost."""
        self._prepare(lambda: self._present(job))
        with self._breakage.changing():
            self._actions.cancel(int(job))

    def change(self, group: int | str | None = None, **settings: Any) -> None:
        """Set keys of the owners from now on, for all of them, or for the `group` of this number or name."""
        if "at" in settings:
            raise InputError("a change is made now, so it takes no 'at'; plan one with the setting changes")
        setup = self._game.setup
        place = {"at": self.now} if group is None else {"at": self.now, "group": group}
        change = Change.read(with_lists(settings, setup.instance) | place)
        self._prepare(lambda: self._engine.changes.check(change))
        phases = [setup.situations(groups, True) for groups in self._engine.changes.check(change)]
        warn_of(idle_change("change", change, phases), stacklevel=2)
        with self._breakage.changing():
            self._actions.change(change)

    def fail(self, machine: int) -> None:
        """Take a machine down. Its jobs lose their progress, and go to their best quotes."""
        self._switch(machine, up=False)

    def restore(self, machine: int) -> None:
        """Bring back a machine that is down."""
        self._switch(machine, up=True)

    def ended(self, job: int) -> simpy.Event:
        """An event at a job's end, with that time, or NaN if it is cancelled. In `settle`, jobs end last."""
        return self._events().ended(require_whole("the job", job, 0, self._actions.newcomers.jobs - 1))

    def moved(self) -> simpy.Event:
        """An event at the next move, with the job that moved; the last one, if several move together."""
        return self._events().notifications.moved()

    @property
    def done(self) -> simpy.Event:
        """An event at the end of the run, with the outcome. If an action restarts the run, there is a new one."""
        return self._events().notifications.done()

    def __repr__(self) -> str:
        size = f"{self._actions.newcomers.jobs} jobs × {self._game.setup.instance.machines} machines"
        return f"Simulation({self._game.setup.mechanism.name}, {size}, at time {self.now:g})"

    def _events(self) -> processes.Processes:
        """The engine, for one who is about to get an event, and with it the environment."""
        self._breakage.check()
        self._env_is_private = False
        return self._engine

    def _check_clock(self, times: Floats) -> None:
        """Warn once if the environment's clock began so late that its rounding can split an instant."""
        origin = abs(self._engine.turns.origin)
        if origin and self._clock_is_fine and math.ulp(origin) > SAME * times.min(initial=math.inf):
            self._clock_is_fine = False
            warnings.warn(
                f"the environment's clock began at {origin:g}, where it rounds times to {math.ulp(origin):.1g}. "
                "That can break ties between jobs that your processes submit or move; start the environment at 0",
                stacklevel=3,
            )

    def _time(self) -> float:
        return min(self.now, self._game.setup.horizon)

    @contextmanager
    def _looking(self) -> Iterator[None]:
        """Let the queues answer for the present, without opening an instant for it."""
        game = self._game
        queues = self._game.cluster.queues
        self._breakage.check()
        with self._breakage.changing():
            self._engine.catch_up()
        last = queues.time
        if game.cluster.mode != SETTLE and not game.cluster.agenda.over:
            queues.time = max(last, self._time())
        try:
            with self._breakage.looking():
                yield
        finally:
            queues.time = last

    def _snapshot(self, reason: str) -> Run:
        with self._looking():
            newcomers = self._actions.newcomers
            setup = as_played(
                self._game, newcomers.instance(), newcomers.arrivals, self._actions.switches, self._actions.changes
            )
            seconds = time.perf_counter() - loading_seconds() - self._began
            record = snapshot(self._game, setup, self._limits, self._time(), reason, seconds)
        return Run(**vars(dataclasses.replace(record, actions=self._actions.count)))

    def _prepare(self, check: Callable[[], object], may_precede: bool = False) -> None:
        """Bring the game to the instant of an action that passes its `check`, which the way there could change."""
        with self._looking():
            self._actions.check_open(self.now)
            check()
        if self._game.cluster.agenda.begun or self.now > 0 or not may_precede:
            self._actions.reach(self.now)
            check()

    def _switch(self, machine: int, up: bool) -> None:
        def check() -> None:
            if self.up[self._machine(machine)] == up:
                raise InputError(f"machine {machine} is {'up' if up else 'down'} already")

        self._prepare(check)
        with self._breakage.changing():
            self._actions.switch(int(machine), up)

    def _machine(self, machine: int) -> int:
        return require_whole("the machine", machine, 0, self._game.setup.instance.machines - 1)

    def _check_target(self, times: Floats, machine: int, job: str) -> None:
        if not self.up[self._machine(machine)]:
            raise InputError(f"machine {machine} is down")
        if not self._actions.newcomers.accepted(times)[machine]:
            cause = "it is a forbidden pair" if times[machine] == math.inf else "the job is too slow there"
            raise InputError(f"machine {machine} refuses {job}: {cause}")

    def _present(self, job: int) -> int:
        job = require_whole("the job", job, 0, self._actions.newcomers.jobs - 1)
        cluster = self._game.cluster
        arrivals = self._game.setup.arrivals
        if job < len(arrivals) and arrivals[job] > cluster.agenda.until:
            raise InputError(f"job {job} has not arrived; it does at {arrivals[job]:g}")
        if self._game.world.is_cancelled(job):
            raise InputError(f"job {job} was cancelled, at {self._game.world.departures.cancelled_at[job]:g}")
        if cluster.mode != SETTLE and has_ended(cluster.execution.ends[job]):
            raise InputError(f"job {job} has ended, at {cluster.execution.ends[job]:g}")
        return job

    def _has_started(self, job: int) -> bool:
        """Whether a job that is present is bound to its machine."""
        cluster = self._game.cluster
        return cluster.mode != SETTLE and cluster.execution.host[job] >= 0 and not steps.is_movable(cluster, job)


def _first_jobs(instance: Instance | ArrayLike | None, machines: int | None) -> Instance:
    if (instance is None) == (machines is None):
        raise InputError("a Simulation needs an instance, or machines=m to start with no job; give one of them")
    if instance is not None:
        return as_instance(instance)
    return unchecked(Dense(np.empty((0, require_whole("machines", machines, 1, MAX_MACHINES)))))
