"""A seed keeps giving the run that it gave in release 0.1."""

import pytest

from scenarios import generate
from sim import simulate
from tests.support import literal
from tests.support.games import crosses_settings

CASES = literal.reference("seeded_runs")


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
@pytest.mark.parametrize("index", range(len(CASES)))
@crosses_settings
def test_a_seed_gives_the_released_run(index, engine):
    case = CASES[index]
    run = simulate(generate(**case["instance"]), engine=engine, **case["settings"])
    assert (run.outcome, run.moves, run.assignment.tolist()) == (case["outcome"], case["moves"], case["assignment"])
    assert run.max_completion_time == pytest.approx(case["max_completion_time"], rel=1e-9)
    assert run.audit() == []
