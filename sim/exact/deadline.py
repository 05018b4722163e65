"""Time limits, and waiting for a solver in a way that hears Ctrl-C."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

from machines.compiler import loading_seconds

SOLVER = "coordsim solver"


class Deadline:
    """So many seconds from now. Time in which kernels are compiled does not count."""

    def __init__(self, seconds: float) -> None:
        self._end = time.perf_counter() - loading_seconds() + seconds

    def left(self) -> float:
        return self._end + loading_seconds() - time.perf_counter()


def interruptibly(solve: Callable[[], Any]) -> Any:
    """Call a solver that ignores signals, in a thread. After Ctrl-C it runs on to its time limit, unheard."""
    future: Future[Any] = Future()

    def work() -> None:
        try:
            future.set_result(solve())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=work, name=SOLVER, daemon=True).start()
    while not wait([future], timeout=0.1).done:
        pass
    return future.result()


def solver_is_running() -> bool:
    return any(thread.name == SOLVER for thread in threading.enumerate())
