"""`simulate`: from an instance and settings to a run."""

import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Unpack

from numpy.typing import ArrayLike

from machines.compiler import interpreting, loading_seconds
from machines.execution.cluster import SMALL
from machines.instance import Instance
from machines.instance.instance import as_instance
from machines.mechanisms import get_mechanism
from machines.mechanisms.base import Mechanism
from sim.engines import compiled, processes
from sim.game.game import Game
from sim.game.giving_up import ExceedsCap, GivingUp
from sim.game.idle import Warnings, idle_degree
from sim.game.limits import Limits, Progress
from sim.game.results import conclude
from sim.game.setup import Setup
from sim.progress import reporting
from sim.records.keywords import Keywords, with_keywords
from sim.records.labelled import with_lists
from sim.records.settings import Settings
from sim.run import Run


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a simulation.

    Attributes:
        run: All that had happened.
    """

    def __init__(self, run: Run) -> None:
        super().__init__()
        self.run = run

    def __reduce__(self) -> tuple[type, tuple[Run]]:
        return type(self), (self.run,)


@with_keywords()
def simulate(
    instance: Instance | ArrayLike,
    mechanism: Mechanism | str | Mapping[str, Any] = "dcoord",
    *,
    d: int | None = None,
    progress: Progress | bool | None = None,
    **settings: Unpack[Keywords],
) -> Run:
    """Simulate the owners and the machines.

    An unknown setting is an error. Ctrl-C raises `Interrupted`, which carries the run so far.

    Args:
        instance: An `Instance`, or a matrix with a row for each job and a column for each machine.
        mechanism: A built-in's name, or a `Mechanism`.
        d: The degree. By default it is log₂ of the machines, rounded up, and at least 2.
        progress: True for a bar, or a function that is told the simulated time, the wakes and the moves.
        **settings: Any keys of a scenario, such as `seed`, `mode` or `refresh`. See `docs/reference/scenarios.md`.

    Returns:
        What happened.

    Examples:
        >>> run = simulate([[3, 9], [9, 2]], "dcoord", seed=1)
        >>> run.outcome, run.assignment, run.max_completion_time
        ('converged', array([0, 1]), 3.0)
    """
    game, chosen, checked = prepare(as_instance(instance), mechanism, d, settings)
    warn_of(idle_degree(d, chosen, game.machines), stacklevel=2)
    horizon = checked.fixed_horizon

    def position(now: float, wakes: int, moves: int) -> tuple[float, float | None]:
        return (now, horizon) if horizon else (wakes, checked.max_wakes)

    with reporting(progress, position, "" if horizon else "wakes") as report:
        return play(game, chosen, checked, progress=report, warns=True)


def warn_of(idle: Warnings, stacklevel: int) -> None:
    for text in idle.values():
        warnings.warn(text, stacklevel=stacklevel + 1)


def play(
    instance: Instance,
    mechanism: Mechanism,
    settings: Settings,
    *,
    progress: Progress | None = None,
    warns: bool = False,
    gives_up: bool = False,
    exceeds_cap: ExceedsCap | None = None,
) -> Run:
    """`simulate`, for arguments that are checked. It `warns` of what has no effect.

    If it `gives_up`, it stops a run that is plainly unstable, or of which `exceeds_cap` says so.
    """
    began = time.perf_counter() - loading_seconds()
    setup = Setup(instance, mechanism, settings)
    engine = "simpy" if settings.engine == "simpy" else "compiled"
    if warns:
        warn_of(setup.warnings, stacklevel=3)
    with interpreting(engine == "simpy" and setup.instance._entries <= SMALL):
        game = Game(setup)
        runner = compiled if engine == "compiled" else processes
        limits = Limits(game, progress, runner.STRIDE)
        if gives_up and not settings.lifetime:  # Cancellations keep the backlog down, and have no flow time.
            game.world.backlog.reviewer = GivingUp(game, exceeds_cap, limits.give_up).review
        _run_engine(game, runner, limits)
        seconds = time.perf_counter() - loading_seconds() - began
        run = Run(**vars(conclude(game, setup, limits, engine, seconds)))
    if game.cluster.agenda.interrupted:
        raise Interrupted(run)
    return run


def _run_engine(game: Game, engine: Any, limits: Limits) -> None:
    game.owners.reviewer = limits.review
    try:
        with on_ctrl_c(lambda: setattr(game.cluster.agenda, "interrupted", True)):
            engine.play(game, limits)
    finally:
        # A reference cycle would keep the game's memory.
        game.owners.reviewer = game.world.backlog.reviewer = None


def prepare(
    instance: Instance, mechanism: Mechanism | str | Mapping[str, Any], d: int | None, settings: Mapping[str, Any]
) -> tuple[Instance, Mechanism, Settings]:
    """The checked arguments of a `Setup`. An instance that brings its own arrivals is a stream, and runs `batched`."""
    usual = {} if instance.arrivals is None else {"mode": "batched"}
    keys = usual | with_lists(settings, instance)
    return instance, get_mechanism(mechanism, d), Settings.read(keys, ("mechanism", "d"))


@contextmanager
def on_ctrl_c(action: Callable[[], None]) -> Iterator[None]:
    """Turn the first Ctrl-C into `action`, so that the run stops between events. A second one raises as usual."""
    main = threading.current_thread() is threading.main_thread()
    if not main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def handle(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        action()

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
