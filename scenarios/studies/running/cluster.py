"""Playing a study's batches on Dask distributed."""

import logging
import time
from concurrent.futures import CancelledError
from typing import Any

from machines import InputError
from scenarios.studies.planning.cells import Task
from scenarios.studies.planning.plan import Plan
from scenarios.studies.running.workers import Results, Workers, pack, play_packed

CONNECT_SECONDS = 10
EMPTY_SECONDS = 60.0  # how long a cluster that has lost all its workers may stay without one
FIRST_SECONDS = 600.0  # and one that has had none yet, whose workers may be in a queue
_FETCH_SECONDS = 5
_RESUME = "The rows so far are stored, and the same command resumes"


class DaskWorkers(Workers):
    tries = 1  # Dask has tried several workers before it gives up on a batch

    def __init__(self, plan: Plan, scheduler: Any) -> None:
        try:
            from distributed import Client
            from distributed.comm import parse_address, registry
        except ImportError:
            raise InputError(
                "a scheduler needs Dask: install coordsim with its extra, as in pip install '.[cluster]'"
            ) from None
        packed = pack(plan)
        self._own = not isinstance(scheduler, Client)
        if self._own and not isinstance(scheduler, str):
            raise InputError(f"scheduler must be an address or a Dask Client, not {scheduler!r}")
        try:
            if self._own:
                registry.get_backend(parse_address(scheduler)[0])  # a client that fails on this hangs in closing
            self._client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False) if self._own else scheduler
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
        # A task, unlike scattered data, is made again if the workers that hold its result die.
        self._packed = self._client.submit(bytes, packed)
        self._futures: set[Any] = set()
        self._threads = 0
        self._asked = 0.0
        self._deadline = time.monotonic() + FIRST_SECONDS

    def room(self) -> int:
        if (now := time.monotonic()) > self._asked + 1:
            try:
                self._threads = sum(self._client.nthreads().values())
            except Exception as error:  # what a closed client raises depends on how far it has got in closing
                raise InputError(f"the Dask scheduler is gone ({error}). {_RESUME}") from None
            self._asked = now
            self._deadline = now + EMPTY_SECONDS if self._threads else self._deadline
            if now > self._deadline:
                raise InputError(f"the Dask cluster has no workers. {_RESUME}")
        return 2 * max(self._threads, 1)

    def submit(self, batch: list[Task]) -> Any:
        self._futures.add(future := self._client.submit(play_packed, self._packed, batch, pure=False))
        return future

    def collect(self, future: Any) -> Results | None:
        from distributed import KilledWorker

        self._futures.remove(future)
        try:
            return future.result(timeout=_FETCH_SECONDS)
        except TimeoutError:  # the worker died after the batch and before the fetch, and there may be no other
            return []
        except KilledWorker:
            return None
        except (CancelledError, OSError) as error:
            raise InputError(f"the Dask scheduler dropped the study's work ({error}). {_RESUME}") from None

    def close(self) -> None:
        from distributed.utils import silence_logging_cmgr

        if self._own:
            with silence_logging_cmgr(logging.CRITICAL):  # it logs a traceback if the scheduler is gone
                self._client.close()
        elif self._client.status == "running":
            self._client.cancel(list(self._futures))
