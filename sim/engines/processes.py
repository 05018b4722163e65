"""The SimPy engine: a process for each owner and each machine."""

import numpy as np

from agents import moves, steps
from agents.owner import Steps, owner
from machines.agenda import COMMIT, HIRE, LANDED, OBSERVE, SHOCK
from machines.kernels.jit import bound
from machines.process import Environment
from sim.engines.game import Game
from sim.engines.observer import observe
from sim.engines.world import shock

STRIDE = 512  # the most wakes between two reports of progress


def play(game: Game) -> None:
    env, owners = Environment(game.cluster), game.owners
    own_steps, commit = Steps.of(owners), bound(moves.commit, owners)

    def hire(job: int) -> None:
        if steps.hire(owners, job):
            env.start(owner(env, job, own_steps))

    try:
        for job in np.flatnonzero((game.start >= 0) & (owners.rates > 0)).tolist():
            hire(job)
        env.play(
            {
                SHOCK: lambda _: shock(game.world),
                HIRE: hire,
                LANDED: lambda _: commit(),
                COMMIT: lambda _: commit(),
                OBSERVE: lambda _: observe(game.observer),
            }
        )
    finally:
        env.close()
