"""Parts of the core whose faults show only late or seldom in a run."""

import numpy as np
import pytest

from agents import Backoff, BestResponse, MoveResult
from scenarios import generate
from sim import Simulation, simulate


def test_a_run_converges_after_a_new_job_has_waited_for_a_machine_to_return():
    outage = {"machine": 0, "at": 1, "until": 5}
    run = simulate([[2]], start="rule", arrivals=[2], failures=[outage], horizon=50, engine="compiled")
    assert (run.outcome, run.assignment.tolist()) == ("converged", [0])


def test_a_run_that_has_converged_on_a_stale_board_makes_no_later_move():
    converged = 0
    for seed in range(150):
        game = generate("uniform", 4, 3, seed=seed)
        settings = {"refresh": 9, "seed": seed, "horizon": 300, "engine": "compiled", "record": False}
        run = simulate(game, **settings)
        if run.outcome == "converged":
            converged += 1
            assert simulate(game, changes=[{"at": 300, "confirm": True}], **settings).moves == run.moves
    assert converged > 50


@pytest.mark.parametrize(("got", "chance"), [(13, 1), (17, 0.5)])
def test_backoff_halves_its_chance_after_a_move_that_got_less_than_half_of_its_gain(got, chance):
    memory = {}
    Backoff().after_move(MoveResult(0, 0, 1, time=1, saw=20, expected=10, before=20, got=got, memory=memory))
    assert memory["chance"] == chance


class Unpruned(BestResponse):
    """A subclass is shown every quote."""


@pytest.mark.parametrize("mechanism", ["dcoord", "bcoord", "ccoord", "lcoord", "acoord", "balance", "equi"])
@pytest.mark.parametrize("mode", ["settle", "live"])
def test_pruning_never_changes_a_best_response(mechanism, mode):
    game = generate("job-correlated", 120, 40, whole=False)
    settings = {"mode": mode, "max_wakes": 600, "engine": "compiled"}
    pruned, whole = (simulate(game, mechanism, rule=rule, **settings) for rule in ("best", Unpruned()))
    assert pruned.trace.moves[["job", "target"]].equals(whole.trace.moves[["job", "target"]])


def test_with_restart_all_work_is_either_on_the_last_machine_or_lost():
    game = generate("uniform", 30, 4)
    run = simulate(game, mode="live", restart=True, engine="compiled")
    assert run.work_lost > 0
    assert run.loads.sum() == pytest.approx(game.times[np.arange(30), run.assignment].sum() + run.work_lost)


def test_no_job_counts_as_held_once_all_have_ended():
    simulation = Simulation(generate("uniform", 10, 2), mode="booked", rate=0)
    assert simulation.run().mean_hold > 0
    assert simulation._game.cluster.holds.count == 0
