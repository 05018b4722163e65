"""Which of equal quotes an owner takes."""

import numpy as np
import pytest

from agents import BestResponse
from scenarios import compare, generate
from scenarios.studies.running.comparison import advice
from sim import simulate
from tests.support import literal
from tests.support.sameness import same_run


@pytest.mark.parametrize("mode", ["settle", "live", "batched"])
@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_equal_quotes_go_to_the_lowest_or_the_lightest_machine(mode, engine):
    """In `batched` the third job would wait on a busy machine, so there the loads are of jobs that wait."""
    times, arrivals = [[9, np.inf, np.inf], [np.inf, 5, np.inf], [1, 1, np.inf]], [1, 1, 1]
    settings = {"mode": mode, "engine": engine, "start": "best", "arrivals": arrivals, "rate": 0}
    assert simulate(times, "shortest-first", **settings).assignment[2] == 0
    assert simulate(times, "shortest-first", ties="lightest", **settings).assignment[2] == 1


@pytest.mark.parametrize("seed", range(12))
def test_every_way_to_a_best_response_breaks_ties_alike(seed):
    instance = generate("identical", 60, 12, seed=seed, high=6)
    settings = {"ties": "lightest", "mode": ["settle", "live"][seed % 2], "refresh": seed % 3, "horizon": 9, "rate": 1}
    run = same_run(instance, "shortest-first", **settings)
    own = simulate(instance, "shortest-first", rule=type("Own", (BestResponse,), {})(), **settings)
    columns = ["job", "target"]
    assert run.trace.moves[columns].equals(own.trace.moves[columns])
    assert not run.trace.moves.equals(simulate(instance, "shortest-first", **settings | {"ties": "lowest"}).trace.moves)


def test_compare_says_when_ties_may_decide():
    settings = {"mechanisms": ["equi", "shortest-first"], "replications": 2, "workers": 1}
    alike, unlike = generate("identical", 9, 3), generate("braun", 9, 3)
    assert "--ties lightest" in advice(found := compare(alike, **settings)) and "--ties lightest" in str(found)
    assert "--ties" not in advice(compare(alike, ties="lightest", **settings)) + advice(compare(unlike, **settings))


@literal.needs_shared
def test_a_lightly_loaded_cluster_makes_no_job_wait():
    log = {"path": literal.SHARED / "swf" / "hpc2n.swf", "machines": 128}
    settings = {"mode": "live", "start": "best", "ties": "lightest", "replications": 1, "workers": 1}
    found = compare(log, mechanisms=["shortest-first"], **settings)
    assert found.runs["mean_flow_time"][0] == pytest.approx(found.repeat(0).instance.least.mean(), rel=0.05)
