import numpy as np
import pytest

from machines import MECHANISMS
from tests.support import literal
from tests.support.games import crosses_settings, draw
from tests.support.sameness import same_run


@pytest.mark.parametrize("seed", range(1000, 1140))
@crosses_settings
def test_the_engines_agree_on_any_combination_of_settings(seed):
    instance, mechanism, settings = draw(seed)
    same_run(instance, mechanism, **settings)


@pytest.mark.parametrize("seed", range(60))
@crosses_settings
def test_the_engines_agree_on_larger_games(seed):
    rng = np.random.default_rng(seed)
    instance = literal.random_instance(rng, int(rng.integers(1, 40)), int(rng.choice([1, 2, 5, 40])), top=30)
    script = {"kind": "scripted", "order": rng.integers(instance.jobs, size=30).tolist(), "repeat": bool(seed % 2)}
    clock = ["poisson", "poisson", "synchronous", "round-robin", script][rng.integers(5)]
    same_run(
        instance,
        MECHANISMS[seed % len(MECHANISMS)],
        seed=seed,
        clock=clock,
        rate=rng.choice([0, 0.5, 2], instance.jobs) if clock == "poisson" and seed % 3 == 0 else rng.choice([1, 0.3]),
        refresh=rng.choice([0, 0, 0.1, 2]),
        epsilon=rng.choice([0, 0, 0.05]),
        move_probability=rng.choice([1, 1, 0.4]),
        confirm=bool(rng.random() < 0.3),
        **({"horizon": 25} if rng.random() < 0.6 else {"max_wakes": 333}),
    )


def test_the_engines_agree_on_a_crowd():
    run = same_run(np.random.default_rng(1).uniform(1, 100, (2500, 40)), "dcoord", seed=4)
    assert run.outcome == "converged"
    assert same_run(np.ones((2100, 3)), "equi", clock="synchronous", move_probability=0.3, horizon=4).moves > 100
