"""Values that come with labels are matched by them."""

import math

import numpy as np
import pandas as pd
import pytest

from machines import InputError, Instance
from sim import Simulation, evaluate, simulate

NAMED = Instance([[1, 2], [3, 4]], job_names=["a", "b"], machine_names=["cpu", "gpu"])


def submitted(times, **start):
    simulation = Simulation(**start)
    simulation.submit(times)
    return simulation.result().instance.times[-1].tolist()


def test_a_jobs_times_go_by_their_labels():
    assert submitted({1: 50.0, 2: 70.0}, machines=3) == [math.inf, 50, 70]
    assert submitted(pd.Series({"gpu": 1, "cpu": 50}), instance=NAMED) == [50, 1]
    assert submitted({"gpu": 1}, instance=NAMED) == [math.inf, 1]
    assert Instance([{1: 50.0, 2: 70.0}, {0: 1}]).times.tolist() == [[math.inf, 50, 70], [1, math.inf, math.inf]]
    rows = Instance([{"x": 1, "y": 2}, pd.Series({"y": 4, "x": 3})])
    assert (rows.times.tolist(), rows.machine_names) == ([[1, 2], [3, 4]], ("x", "y"))


def test_values_for_each_job_go_by_their_labels():
    given = {"weights": pd.Series({"b": 5, "a": 2}), "arrivals": {"b": 1, "a": 7}}
    instance = Instance(NAMED.times, job_names=["a", "b"], **given)
    assert (instance.weights.tolist(), instance.arrivals.tolist()) == ([2, 5], [7, 1])
    pool = Instance.from_work(pd.Series({"a": 8, "b": 4}), {"gpu": 4, "cpu": 1}, machine_names=["cpu", "gpu"], **given)
    assert (pool.times.tolist(), pool.weights.tolist()) == ([[8, 2], [4, 1]], [2, 5])
    assert evaluate(NAMED, "equi", pd.Series({"b": 0, "a": 1})).assignment.tolist() == [1, 0]


def test_columns_of_one_sorted_or_filtered_table_stay_together():
    table = pd.DataFrame({"work": [5, 6, 7], "at": [2, 0, 1]})
    for part in (table.sort_values("at"), table[1:]):
        instance = Instance.from_work(part["work"], [1], arrivals=part["at"])
        assert (instance.least.tolist(), instance.arrivals.tolist()) == (part["work"].tolist(), part["at"].tolist())


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: submitted({1: 50.0, 2: 70.0}, machines=2), "there is no machine 2"),
        (lambda: submitted({"tpu": 1}, instance=NAMED), "unknown machine 'tpu'"),
        (lambda: submitted(pd.Series({"tpu": 1, "cpu": 2}), instance=NAMED), "unknown machine 'tpu'"),
        (lambda: submitted({3, 4}, machines=2), "in order"),
        (lambda: Instance([{3, 4}]), "must be a matrix"),
        (lambda: Instance(["12", "34"]), "must be a matrix"),
        (lambda: Instance(NAMED.times, weights={0: 1}), "the job 1 is missing"),
        (lambda: Instance(NAMED.times, weights=pd.Series([5, 1], [1, 0])), "by label or by position"),
        (lambda: Instance.from_work(range(1, 10**9), [1]), "the limit is"),
        (lambda: Instance([range(1, 10**9)]), "the limit is"),
        (lambda: Instance([[1]], arrivals=range(10**10)), "for 1 jobs"),
    ],
)
def test_what_cannot_be_matched_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize("labelled", [dict, pd.Series])
def test_settings_for_each_job_or_machine_are_matched_by_name(labelled):
    game = Instance([[3, 4], [5, 2], [7, 7]], job_names=list("abc"), machine_names=list("xy"))
    listed = {"rate": [1, 2, 3], "start": [0, 0, 1], "arrivals": [0, 1, 2]}
    named = {key: labelled(dict(zip("cba", values[::-1], strict=True))) for key, values in listed.items()}
    listed |= {"refresh": {"period": [1, 2]}, "groups": [{"jobs": [2, 0], "rate": [5, 6]}]}
    named |= {"refresh": {"period": labelled({"y": 2, "x": 1})}}
    named |= {"groups": [{"jobs": [2, 0], "rate": labelled({"a": 6, "c": 5})}]}
    first, second = (simulate(game, horizon=9, **keys) for keys in (listed, named))
    assert first.settings == second.settings and first.wakes == second.wakes
    with pytest.raises(InputError, match="unknown job 'z'"):
        simulate(game, rate=labelled({"a": 1, "b": 1, "z": 1}))


@pytest.mark.parametrize("key", ["refresh", "rate", "delay", "horizon", "seed", "max_wakes", "sample"])
def test_an_array_of_no_dimensions_is_its_number(key):
    first, second = (simulate([[2, 1, 3]], **{key: value}) for value in (1, np.array(1)))
    assert first.settings == second.settings
