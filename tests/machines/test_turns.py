"""SimPy processes that share an instant act in the agenda's order."""

import numpy as np
import pytest
import simpy

from machines import Instance, Makespan
from machines.events.agenda import FREE, LAND, LOOK, SHARED, STOP, Agenda, event_of, set_alarm
from machines.execution.cluster import Cluster
from machines.execution.turns import Turns


class Sleepers:
    """A process for each (time, phase), whose job is its place in the list. It notes its turn, and ends."""

    def __init__(self, alarms, env=None):
        self.cluster = Cluster(Instance(np.ones((len(alarms), 1))), Makespan(), np.zeros(len(alarms), np.int64))
        self.agenda = self.cluster.agenda = Agenda(0, len(alarms))
        self.env, self.acted = env or simpy.Environment(), []
        self.turns = Turns(self.env, self.cluster, {STOP: lambda _: self.acted.append("stop")})
        for job, (time, phase) in reversed(list(enumerate(alarms))):
            set_alarm(self.agenda, phase, job, time, False)
            self.turns.start(self.story(time, phase, job))
        self.turns.go_on_soon()

    def story(self, time, phase, job):
        yield from self.turns.sleep(time, phase, job)
        self.acted.append((job, self.agenda.turn))
        self.turns.end_turn()

    def order(self):
        self.env.run()
        return [entry if isinstance(entry, str) else entry[0] for entry in self.acted]


def test_a_process_alone_in_its_instant_goes_ahead_with_no_call():
    sleepers = Sleepers([(2, LOOK), (1, LOOK)])
    assert sleepers.order() == [1, 0, "stop"] and sleepers.acted[:2] == [(1, FREE), (0, FREE)]


def test_a_crowd_goes_by_phase_and_index_whatever_the_rounding():
    sleepers = Sleepers([(0.1 + 0.2, LOOK), (0.3, LOOK), (0.1 + 0.2, LAND), (1, LOOK)])
    assert sleepers.order() == [2, 0, 1, 3, "stop"]
    assert [turn for _, turn in sleepers.acted[:4]] == [SHARED, SHARED, SHARED, FREE]


def test_a_users_process_comes_before_the_owners_of_its_instant():
    sleepers = Sleepers([(1, LOOK)])

    def user():
        yield sleepers.env.timeout(1)
        yield sleepers.env.timeout(0)
        sleepers.acted.append("user")

    sleepers.env.process(user())
    assert sleepers.order() == ["user", 0, "stop"]


def test_two_runs_in_one_environment_do_not_wait_for_each_other_for_ever():
    env = simpy.Environment()
    first, second = (Sleepers([(1, LOOK), (1, LOOK)], env) for _ in range(2))
    assert first.order() == second.order() == [0, 1, "stop"]


def test_a_change_of_the_agenda_withdraws_a_call():
    sleepers = Sleepers([(1, LOOK)])
    sleepers.agenda.turn = event_of(LOOK, 0)
    sleepers.turns.go_on_soon()
    assert sleepers.agenda.turn == SHARED and sleepers.order() == [0, "stop"]


def test_an_error_is_raised_as_itself():
    error, sleepers = KeyError("own"), Sleepers([(1, LOOK)])

    def failing():
        yield sleepers.env.timeout(0.5)
        raise error

    sleepers.turns.start(failing())
    with pytest.raises(KeyError) as caught:
        sleepers.order()
    assert caught.value is error
