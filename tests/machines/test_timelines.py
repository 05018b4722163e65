import numpy as np
import pytest

from machines import MECHANISMS, Gamma, Instance, get_mechanism
from sim import evaluate, simulate
from tests.support import definitions, literal
from tests.support.games import crosses_settings

EVERY = [*map(get_mechanism, MECHANISMS), Gamma(definitions.ccoord_gamma, 3), literal.OwnBCoord()]


@pytest.mark.parametrize("mechanism", EVERY, ids=repr)
@pytest.mark.parametrize("mode", ["settle", "live", "batched"])
@crosses_settings
def test_with_no_move_the_machines_execute_the_papers_times(mechanism, mode):
    rng = np.random.default_rng(7)
    wide = Instance(10 ** rng.uniform(-100, 100, (12, 3)))
    for instance in (literal.random_instance(rng, 25, 3), Instance(rng.uniform(1, 3, (40, 2))), wide):
        start = literal.random_assignment(rng, instance, mechanism)
        run = simulate(instance, mechanism, mode=mode, rate=0, start=start)
        np.testing.assert_allclose(run.trace.ends, evaluate(instance, mechanism, start).completion_times, rtol=1e-9)
        assert run.audit() == []


@pytest.mark.parametrize("name", MECHANISMS)
def test_preemptive_exactly_when_a_job_shares_or_idles(name):
    run = simulate([[2, 1], [3, 3], [4, 4]], name, start=[0, 0, 0], rate=0)
    assert get_mechanism(name).preemptive == bool((run.trace.timeline["share"] < 1).any())


def test_equi_shares_equally():
    rows = simulate([[1], [2], [4]], "equi").trace.timeline[["job", "start", "end", "share"]].to_numpy()
    third, half = 1 / 3, 1 / 2
    wanted = [[0, 0, 3, third], [1, 0, 3, third], [2, 0, 3, third], [1, 3, 5, half], [2, 3, 5, half], [2, 5, 7, 1]]
    np.testing.assert_allclose(rows, wanted)


def test_idle_padding_is_what_the_shares_leave():
    run = simulate([[1, 4], [1, 4]], "bcoord", start=[0, 1], rate=0)  # job 1 takes 4·√4 for 4 of work
    assert run.idle_padding == pytest.approx(4 / 9)
    assert run.utilisation == pytest.approx(5 / 16)
