"""Users' rules, clocks and classes on the compiled engine."""

import os
import signal

import pytest

from agents import Clock, Rule
from machines import Gamma
from scenarios import generate
from sim import Interrupted, simulate
from tests.support import literal
from tests.support.games import crosses_settings, draw
from tests.support.sameness import same_run


class Learner(Rule):
    def choose(self, sight, rng):
        gaining = sight.machines[sight.gaining]
        is_keen = sight.machine is None or rng.random() < 1 / (1 + sight.memory.get("moves", 0))
        return gaining[rng.integers(len(gaining))] if len(gaining) and is_keen else None

    def after_move(self, result):
        result.memory["moves"] = result.memory.get("moves", 0) + 1


class Uneven(Clock):
    def wakes(self, seat):
        rng, time = seat.rng(), seat.since
        while True:
            time += rng.uniform(0.1, 2) / seat.rate
            yield time


@pytest.mark.parametrize("seed", range(24))
@crosses_settings
def test_both_engines_give_the_same_run(seed):
    instance, mechanism, settings = draw(seed)
    own = [mechanism, literal.OwnBCoord(), Gamma(lambda parts: 2, d=2)][seed % 3]
    same_run(instance, own, **settings | {"rule": Learner(), "clock": Uneven(), "horizon": 12})


class Acting(Rule):
    """It does something at the 50th look."""

    def __init__(self, action):
        self.action, self.looks = action, 0

    def choose(self, sight, rng):
        self.looks += 1
        if self.looks == 50:
            self.action()


def test_an_error_reaches_the_caller_as_itself():
    with pytest.raises(ZeroDivisionError):
        simulate(generate("uniform", 30, 4), rule=Acting(lambda: 1 / 0), engine="compiled")


@pytest.mark.posix
def test_ctrl_c_within_a_rule_keeps_the_run_so_far():
    with pytest.raises(Interrupted) as caught:
        simulate(
            generate("uniform", 30, 4), rule=Acting(lambda: os.kill(os.getpid(), signal.SIGINT)), engine="compiled"
        )
    assert (caught.value.run.stopped_by, caught.value.run.wakes) == ("interrupt", 50)
