"""The bounds of docs/research/bounds.md: ShortestFirst and EQUI are within a logarithm of the number of jobs."""

import itertools

import numpy as np
import pytest

from machines import Equi, InputError, Instance, ShortestFirst
from scenarios import hard_family
from sim import analyze, evaluate, optimum
from tests.support import literal

# For each mechanism: in so many optimal makespans, the unfinished jobs fall by at least this factor.
DECAY = {ShortestFirst: (1, 2), Equi: (3, 3)}


def random_game(seed):
    """Whole times with many ties, or times of very different sizes. Some pairs are forbidden."""
    rng = np.random.default_rng(seed)
    shape = rng.integers(2, 7), rng.integers(2, 4)
    times = rng.integers(1, 4, shape) if seed % 2 else np.rint(30 ** rng.random(shape))
    return Instance(np.where((rng.random(shape) < 0.25) & (times > times.min(axis=1)[:, None]), np.inf, times))


def assert_decay(kind, ends, best):
    """The step of the proof, at every time at which one of its two counts changes."""
    periods, factor = DECAY[kind]
    for time in {0, *ends, *np.maximum(ends - periods * best, 0)}:
        assert (ends > time).sum() >= factor * (ends > time + periods * best).sum()


@pytest.mark.parametrize("kind", DECAY)
@pytest.mark.parametrize("seed", range(30))
def test_every_equilibrium_keeps_the_bound_and_each_step_of_its_proof(kind, seed):
    game, mechanism = random_game(seed), kind()
    assignments = list(itertools.product(*(literal.choices(game, mechanism, job) for job in range(game.jobs))))
    best, found = min(game.loads(one).max() for one in assignments), analyze(game, mechanism)
    assert found.complete and len(found.equilibria) == found.count > 0
    assert found.anarchy_bound == mechanism.anarchy_bound(game.machines, game.jobs)
    for assignment in found.equilibria:
        ends = evaluate(game, mechanism, assignment).completion_times
        assert ends.max() <= found.anarchy_bound * best
        assert_decay(kind, ends, best)


@pytest.mark.parametrize(("kind", "family", "k"), [(ShortestFirst, "staircase", 7), (Equi, "equi-staircase", 6)])
def test_the_proof_holds_on_the_staircases(kind, family, k):
    hard = hard_family(family, k)
    assert_decay(kind, evaluate(hard.instance, kind(), hard.assignment).completion_times, hard.optimum)


@pytest.mark.parametrize("k", range(1, 9))
def test_the_bound_of_shortest_first_is_tight_on_the_tournament(k):
    hard = hard_family("tournament", k)
    state = evaluate(hard.instance, ShortestFirst(), hard.assignment)
    assert state.is_equilibrium and optimum(hard.instance).upper == 1
    assert state.max_completion_time == ShortestFirst().anarchy_bound(hard.instance.machines, hard.instance.jobs) == k


def test_the_bounds_step_up_exactly_at_the_powers():
    assert [ShortestFirst().anarchy_bound(8, jobs) for jobs in (1, 2, 3, 4, 2**60 - 1, 2**60)] == [1, 2, 2, 3, 60, 61]
    assert [Equi().anarchy_bound(8, jobs) for jobs in (1, 2, 3, 242, 243, np.int64(3**30))] == [3, 3, 6, 15, 18, 93]
    with pytest.raises(InputError, match="jobs must be a whole number"):
        Equi().anarchy_bound(8, 0)
