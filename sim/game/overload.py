"""Whether a stream is stable: the verdict so far, and whether it is plain enough to give the run up."""

import numpy as np

from machines.arrays import Floats
from sim.game.game import Game
from sim.game.setup import Setup, ideal_backlog
from sim.records.backlog import Verdict, climbs, judge

# the jobs with work left below which no run is given up
_FEWEST_FOR_A_MACHINE = 40
_FEWEST = 600
_MANY_WAKES = 100  # for each job that has arrived


def judge_backlog(game: Game, setup: Setup, end: float) -> Verdict:
    """The verdict on the stream from the warm-up to the time `end`."""
    instance = setup.instance
    warmup = setup.settings.warmup
    readings = game.world.backlog.readings
    jobs = np.flatnonzero((setup.arrivals > warmup) & (setup.arrivals <= end))
    hosts = game.cluster.execution.host[jobs]
    sizes = np.where(hosts >= 0, instance._form[jobs, np.maximum(hosts, 0)], instance.least[jobs])
    return judge(readings[readings["time"] > warmup], setup.arrivals[jobs], sizes, instance.machines)


def fewest_jobs_to_give_up(machines: int) -> int:
    """With fewer jobs present, a run is quick enough to simulate to its end."""
    return max(_FEWEST, _FEWEST_FOR_A_MACHINE * machines)


def is_plainly_unstable(game: Game) -> bool:
    """Whether a stream that is far from its end is plainly unstable, or plainly starves jobs.

    The verdict must say so, and the climb must not be slowing, as it does where a backlog finds a high level. Nor may
    a burst or a daily peak explain it: it must be five times what an ideal cluster ever has, unless that is
    unstable too.
    """
    setup = game.setup
    now = game.cluster.agenda.now
    machines = setup.instance.machines
    arrived = game.world.arrivals.count
    readings = game.world.backlog.readings
    verdict = judge_backlog(game, setup, now)
    if arrived > 0.9 * setup.instance.jobs or not (verdict.backlog_grows or verdict.jobs_put_off):
        return False
    if _is_slowing(readings["work" if verdict.backlog_grows else "jobs"]):
        return False
    _, work, jobs = readings[-1].item()
    if verdict.jobs_put_off and _may_be_a_busy_period(game, jobs):
        return False
    times, least, backlog = ideal_backlog(setup.instance.least, setup.arrivals, machines)
    excess = work if verdict.backlog_grows else jobs * float(least.mean())
    return excess > 5 * machines * backlog.max() or _ideal_grows(times, least, machines * backlog)


def _may_be_a_busy_period(game: Game, jobs: float) -> bool:
    """Where a machine's jobs all end together, a stable stream also holds many jobs, until the machine empties.

    Waiting until there are more costs little, unless their owners keep waking.
    """
    arrived = game.world.arrivals.count
    if game.owners.counts.wakes > _MANY_WAKES * arrived and jobs > max(2 / 3 * arrived, 2 * _FEWEST):
        return False
    return jobs < 20 * np.sqrt(game.setup.instance.jobs)


def _is_slowing(levels: Floats) -> bool:
    """A steady climb doubles from the middle of the readings to their end."""
    tenths = [part.mean() for part in np.array_split(levels, min(10, len(levels)))]
    return tenths[-1] < 1.75 * np.mean(tenths[(len(tenths) - 1) // 2 : len(tenths) // 2 + 1])


def _ideal_grows(times: Floats, least: Floats, backlog: Floats) -> bool:
    step = -(-len(times) // 512)
    return climbs(backlog[::-step][::-1], times, least)
