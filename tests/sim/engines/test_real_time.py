"""A simulation keeps pace with the wall clock, which is a made-up one here, so that no test waits or is timed."""

import pytest
import simpy.rt

from sim import Simulation
from sim.engines import pacing


class WallClock:
    now = 100.0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += max(seconds, 1e-9)


@pytest.fixture
def wall(monkeypatch):
    clock = WallClock()
    monkeypatch.setattr(simpy.rt, "monotonic", clock.monotonic)
    monkeypatch.setattr(simpy.rt, "sleep", clock.sleep)
    monkeypatch.setattr(pacing, "wall_clock", clock)
    return clock


def one_second(env):
    return Simulation([[10]], "equi", mode="live", rate=0, env=env)


@pytest.mark.parametrize("between", ["nothing", "a pause", "a sync"])
def test_each_simulation_in_one_environment_takes_its_own_time(wall, between):
    env = simpy.rt.RealtimeEnvironment(factor=0.1)
    for _ in range(4):
        simulation = one_second(env)
        wall.now += 5 if between == "a pause" else 0
        if between == "a sync":
            env.sync()
        began = wall.now
        simulation.run()
        assert wall.now - began == pytest.approx(1, abs=0.11)


def test_a_simulation_can_be_made_within_a_process(wall, monkeypatch):
    monkeypatch.setattr("sim.simulation.load_kernels", lambda *_: wall.sleep(20))
    env, ends = simpy.rt.RealtimeEnvironment(factor=0.1, strict=True), []

    def user():
        yield env.timeout(3)
        simulation, began = one_second(env), wall.now
        yield simulation.done
        ends.append(wall.now - began)

    env.run(env.process(user()))
    assert ends == [pytest.approx(1, abs=0.01)]
