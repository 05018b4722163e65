"""`simulate`: from an instance and settings to a run."""

import gc
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from numba.core.event import install_timer
from numpy.typing import ArrayLike

from machines.errors import InputError
from machines.instance import Instance, as_instance
from machines.mechanisms import get_mechanism
from machines.mechanisms.base import Mechanism
from sim.engines import compiled, processes
from sim.engines.game import Game
from sim.engines.referee import Progress
from sim.engines.results import conclude
from sim.engines.setup import Setup
from sim.records.settings import Settings
from sim.run import Run


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a simulation. `run` holds all that had happened."""

    def __init__(self, run: Run) -> None:
        super().__init__()
        self.run = run


def simulate(
    instance: Instance | ArrayLike,
    mechanism: Mechanism | str | Mapping[str, Any] = "dcoord",
    *,
    d: int | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Run:
    """Let the owners play on `instance` under `mechanism`, and return what happened.

    `settings` are the keys of a scenario file, such as `seed`, `start`, `mode`, `clock`, `refresh` and `confirm`;
    `docs/scenarios.md` lists them all. An unknown key is an error. `progress` is called now and then with the
    simulated time, the wakes and the moves. Ctrl-C raises `Interrupted`, which carries the run so far.
    """
    checked = prepare(as_instance(instance), mechanism, d, settings)
    compiling: list[float] = []
    began = time.perf_counter()
    with install_timer("numba:compiler_lock", compiling.append), _fewer_collections():
        setup = Setup(*checked)
        name = choose_engine(setup)
        game = Game(setup, progress, compiled.STRIDE if name == "compiled" else processes.STRIDE)
        engine = compiled.CompiledEngine(game) if name == "compiled" else processes.SimPyEngine(game)
        with _on_ctrl_c(engine.interrupt):
            engine.play()
        seconds = time.perf_counter() - began
    run = Run(**vars(conclude(game, name, seconds - sum(compiling))))
    if game.referee.interrupted:
        raise Interrupted(run)
    return run


def prepare(
    instance: Instance, mechanism: Mechanism | str | Mapping[str, Any], d: int | None, settings: Mapping[str, Any]
) -> tuple[Instance, Mechanism, Settings]:
    """The checked arguments of a `Setup`. An instance that brings its own arrivals is a stream, and runs `batched`."""
    usual = {} if instance.arrivals is None else {"mode": "batched"}
    return instance, get_mechanism(mechanism, d), Settings.read({**usual, **settings}, ("mechanism", "d"))


def choose_engine(setup: Setup) -> str:
    wanted = setup.settings.engine
    obstacle = None if wanted == "simpy" else compiled.obstacle(setup)
    if obstacle and wanted == "compiled":
        raise InputError(f"the compiled engine does not cover {obstacle}; use the engine 'simpy' or 'auto'")
    return "simpy" if obstacle or wanted == "simpy" else "compiled"


@contextmanager
def _on_ctrl_c(action: Callable[[], None]) -> Iterator[None]:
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


@contextmanager
def _fewer_collections() -> Iterator[None]:
    """A run keeps several objects alive for each owner, and the collector would walk them again and again."""
    thresholds = gc.get_threshold()
    gc.set_threshold(max(thresholds[0], 200_000) if thresholds[0] else 0, *thresholds[1:])
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
