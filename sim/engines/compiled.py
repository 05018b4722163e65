"""The compiled engine: one loop that takes each event from the agenda and calls its steps. It holds no rule."""

from agents.moves import commit
from agents.steps import choose, hire, land, send, sleep, wake
from machines.agenda import BATCH, COMMIT, FINISH, HIRE, LAND, LANDED, LOOK, SHOCK, STOP, parts_of
from machines.kernels.jit import check_signals, inline, kernel, prefetch
from machines.steps import finish, next_event, start_batch
from sim.engines.game import Game
from sim.engines.observer import observe
from sim.engines.world import shock

STRIDE = 65536  # the most wakes between two reports of progress


@kernel
def play(game: Game) -> None:
    cluster, owners, events = game.cluster, game.owners, 0
    for job in game.world.order[: game.world.arrived]:
        if hire(owners, job):
            sleep(owners, job)
    while True:
        phase, index = next_event(cluster)
        if phase == LOOK:
            _expect_next_owner(game)
            if wake(owners, index):
                target, quote = choose(owners, index)
                if not send(owners, index, target, quote):
                    sleep(owners, index)
        elif phase == COMMIT or phase == LANDED:  # noqa: SIM109
            commit(owners)
        elif phase == LAND:
            land(owners, index)
            sleep(owners, index)
        elif phase == FINISH:
            finish(cluster, index)
        elif phase == BATCH:
            start_batch(cluster, index)
        elif phase == SHOCK:
            shock(game.world)
        elif phase == HIRE:
            if hire(owners, index):
                sleep(owners, index)
        elif phase == STOP:
            return
        else:
            observe(game.observer)
        events += 1
        if events & 255 == 0:
            check_signals()


@inline
def _expect_next_owner(game: Game) -> None:
    """Start to load what the next wake will read, while this one works."""
    job = parts_of(game.cluster.agenda.tree[1].event)[1]
    prefetch(game.cluster.queues.near, job)
    prefetch(game.cluster.queues.jobs, job)
    prefetch(game.owners.rows, job)
    prefetch(game.owners.groups[0].timing.clocks, job)
