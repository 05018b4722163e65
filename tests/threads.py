"""Threads and Dask's threaded workers give the rows of a serial run.

CI runs this with a cold cache, on the newest Python.
"""

from concurrent.futures import ThreadPoolExecutor

from distributed import Client

from scenarios import study
from sim import simulate

GAME = [[3, 4], [5, 2], [7, 7]]


def play(seed):
    return simulate(GAME, seed=seed, engine=["simpy", "compiled"][seed % 2]).summary() | {"wall_seconds": 0}


if __name__ == "__main__":
    with (
        Client(n_workers=1, threads_per_worker=4, processes=False, dashboard_address=None) as client,
        ThreadPoolExecutor(4) as pool,
    ):
        threaded = pool.map(play, range(12))
        rows = study(GAME, replications=40, scheduler=client).runs
    assert list(threaded) == list(map(play, range(12)))
    assert rows.drop(columns="wall_seconds").equals(
        study(GAME, replications=40, workers=1).runs.drop(columns="wall_seconds")
    )
    print("Threads and Dask gave the rows of a serial run")
