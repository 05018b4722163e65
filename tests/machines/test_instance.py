import pickle

import numpy as np
import pytest

from machines import InputError, Instance
from sim import simulate


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([[1, 2], [3, np.nan]], "job 1 on machine 1: the time is NaN"),
        ([[1, -2]], "job 0 on machine 1: the time -2 is negative"),
        ([[0, 2]], "job 0 on machine 0: the time is zero"),
        ([[1, 1e200]], "outside 1e-120 to 1e\\+120"),
        ([[1, 2], [3]], "ragged: job 1 has 1 times"),
        ([[1, 2], [None, np.inf]], "job 1 has no allowed machine"),
        ([], "at least one job"),
        ([1, 2], "a list of rows"),
        ([["a"]], "job 0 has a time that is not a number"),
        (np.broadcast_to(1.0, (20001, 10000)), "the limit is 200,000,000"),
    ],
)
def test_bad_times_name_their_place(times, message):
    with pytest.raises(InputError, match=message):
        Instance(times)


def test_an_instance_does_not_follow_its_source():
    source = np.ones((2, 2))
    instance = Instance(source)
    source[0, 0] = 5
    assert instance.times[0, 0] == 1
    with pytest.raises(ValueError, match="read-only"):
        instance.times[0, 0] = 5


def test_the_lower_bound_is_the_longest_job_or_the_even_spread():
    assert Instance([[9, 10], [1, 1]]).lower_bound == 9
    assert Instance([[2, 3], [2, 9], [4, 2]]).lower_bound == 3


def test_a_pickled_instance_runs_the_same():
    instance = Instance([[1, 2], [2, 1], [3, 3]])
    run = simulate(instance, seed=3)
    assert simulate(pickle.loads(pickle.dumps(instance)), seed=3).summary()["assignment"] == run.assignment.tolist()
