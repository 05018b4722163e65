"""Where a study's batches are played: in this process, or in others on this computer."""

import os
import pickle
import signal
import sys
import threading
import time
from abc import ABC, abstractmethod
from concurrent.futures import BrokenExecutor, Future
from functools import lru_cache
from typing import Any

import cloudpickle
from loky import ProcessPoolExecutor

from machines import InputError
from scenarios.studies.planning.cells import Cell, Played, Task, play
from scenarios.studies.planning.plan import Plan

Results = list[Played]


class Workers(ABC):
    tries = 2  # how often a run may take a worker with it before it counts as failed

    @abstractmethod
    def room(self) -> int:
        """How many batches should be under way."""

    @abstractmethod
    def submit(self, batch: list[Task]) -> Any:
        """A future."""

    def collect(self, future: Any) -> Results | None:
        """What a finished future holds, or None if its worker died in it. Empty results ask for another try."""
        return future.result()

    def close(self) -> None:  # noqa: B027
        """Stop what is under way."""


class ThisProcess(Workers):
    def __init__(self, plan: Plan) -> None:
        self._cells = plan.cells

    def room(self) -> int:
        return 1

    def submit(self, batch: list[Task]) -> Future[Results]:
        future: Future[Results] = Future()
        future.set_result(play(self._cells, batch))
        return future


class LocalProcesses(Workers):
    """Each process has an executor to itself, so a death costs only that process's batch."""

    def __init__(self, plan: Plan, count: int) -> None:
        self._packed = pack(plan)
        self._count = count
        self._busy: dict[Any, ProcessPoolExecutor] = {}
        self._idle = [self._start() for _ in range(count)]

    def _start(self) -> ProcessPoolExecutor:
        single = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        executor = ProcessPoolExecutor(1, initializer=_serve, initargs=(self._packed, os.getpid()), env=single)
        executor.submit(int)
        return executor

    def room(self) -> int:
        return self._count

    def submit(self, batch: list[Task]) -> Future[Results]:
        executor = self._idle.pop()
        try:
            future = executor.submit(_play_served, batch)
        except BrokenExecutor:
            future = (executor := self._start()).submit(_play_served, batch)
        self._busy[future] = executor
        return future

    def collect(self, future: Any) -> Results | None:
        self._idle.append(self._busy.pop(future))
        return None if isinstance(future.exception(), BrokenExecutor) else future.result()

    def close(self) -> None:
        for executor in (*self._idle, *self._busy.values()):
            executor.shutdown(kill_workers=True)


def pack(plan: Plan) -> bytes:
    """The cells, with the source of the user's own code, so that a worker need not have their files."""
    names = {kind.__module__ for part in plan.own_code.parts for kind in type(part).__mro__}
    names |= {getattr(part, "func", part).__module__ for part in plan.own_code.parts if callable(part)}
    ours = ("machines", "agents", "sim", "scenarios", "__main__", *sys.stdlib_module_names)
    modules = [sys.modules[name] for name in names if name in sys.modules and name.split(".")[0] not in ours]
    modules = [module for module in modules if module.__name__ not in cloudpickle.list_registry_pickle_by_value()]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(plan.cells)
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(f"your own code cannot be sent to other processes: {error}. Use one worker") from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


@lru_cache(maxsize=1)
def _unpack(packed: bytes) -> list[Cell]:
    try:
        return pickle.loads(packed)
    except Exception as error:
        raise InputError(f"a worker cannot load the study: {type(error).__name__}: {error}") from None


def play_packed(packed: bytes, batch: list[Task]) -> Results:
    return play(_unpack(packed), batch)


_served = b""


def _serve(packed: bytes, parent: int) -> None:
    """Set a worker up. Ctrl-C is the parent's to handle, and a worker whose parent was killed must not linger."""
    global _served
    _served = packed
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _play_served(batch: list[Task]) -> Results:
    return play_packed(_served, batch)
