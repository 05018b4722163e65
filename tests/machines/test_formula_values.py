"""On every argument a formula has the value that it has in Python, or the run stops with an error."""

import functools
import gc
import math
import random
import time as clock
import tracemalloc
import types

import numba
import numpy as np
import pytest

from machines import Formula, InputError, Instance, Queue
from machines.compiler import routines
from sim import analyze, evaluate, simulate

GAME, START = [[3, 4, 5], [5, 2, 6], [7, 7, 3], [2, 2, 2]], [0, 1, 2, 1]
NAMES = ("time", "ratio", "weight", "arrival", "job", "machine", "machines", "d", "k")
OF_QUEUE = ("load", "count", "ahead", "behind", "weight_behind")
OUTSIDE = {
    "math": math,
    "np": np,
    "whole": [3, -2, 0, 7],
    "mixed": (1, 2.5, -3),
    "wide": np.array([2**62, 5, -1, 0]),
    "narrow": np.array([[100, 3, -7], [0, 127, 2]], np.int8),
    "single": np.array([0.1, 2.7, 3], np.float32),
}
FORMS = (
    *(f"({{}} {sign} {{}})" for sign in ("+", "-", "*", "*", "/", "//", "//", "%", "%", "<", "==")),
    *("({} ** max(min({}, 70), -70))", "(2 ** -min({}, 70))", "(3 ** min(20 * {}, 99) % 7)", "(-{})", "abs({})"),
    *("int({})", "round({})", "math.floor({})", "math.log({})", "math.sqrt({})", "np.minimum({}, {})", "max({}, {})"),
    *("({} if {} > 2 else {})", "whole[{}]", "mixed[{}]", "wide[job]", "narrow[{}, machine]", "single[machine]"),
    *("whole[job]", "mixed[machine]", "narrow[job % 2][machine]", "sum(i * i for i in range(min(int({}), 5)))"),
)


def expression(rng, names, depth):
    if depth == 0:
        return rng.choice([*names, *names, "1", "2", "-3", "0.5", "10**18"])
    form = rng.choice(FORMS)
    return form.format(*(expression(rng, names, rng.randrange(depth)) for _ in range(form.count("{}"))))


def in_python(function, instance, where):
    """The times of a mechanism that keeps its jobs by index; None if one raises, or is no number."""
    ends = []
    for job, machine in enumerate(where):
        jobs = [other for other in range(len(where)) if where[other] == machine]
        work, later = instance.times[:, machine].tolist(), [other for other in jobs if other > job]
        values = (
            work[job],
            work[job] / float(instance.least[job]),
            float(instance.weights[job]),
            0.0,
            job,
            machine,
            3,
            2,
            3,
        )
        queue = (
            sum(work[one] for one in jobs),
            len(jobs),
            sum((work[one] for one in jobs if one < job), 0.0),
            len(later),
        )
        try:
            with np.errstate(all="ignore"):
                ends.append(float(function(*values, *queue, float(instance.weights[later].sum()))))
        except Exception:
            return None
    return ends if np.isfinite(ends).all() else None


@pytest.mark.parametrize("seed", range(18))
def test_a_random_expression_has_pythons_value(seed):
    rng, instance = random.Random(seed), Instance(GAME, weights=[1, 2, 4, 0.5])
    terms = expression(rng, NAMES + OF_QUEUE, 3)
    text = f"lambda {', '.join(NAMES + OF_QUEUE)}: load * (3 + math.atan(float({terms}) / 8))"
    function = eval(text, dict(OUTSIDE))
    formula = Formula(function, k=3)
    for where in ([rng.randrange(3) for _ in range(4)] for _ in range(3)):
        expected = in_python(function, instance, where)
        for engine in ("simpy", "compiled"):
            try:
                run = simulate(instance, formula, start=where, rate=0, engine=engine, observe=0)
            except InputError as error:  # it may come from a move that the final survey tries
                assert "job" in str(error) and "on machine" in str(error), text
                moves = [[*where[:job], other, *where[job + 1 :]] for job in range(4) for other in range(3)]
                assert None in [in_python(function, instance, moved) for moved in moves], text
            else:
                assert run.completion_times.tolist() == pytest.approx(expected, rel=1e-12), text


@pytest.mark.parametrize(
    "function",
    [
        lambda load, machine: load * (1 + 2**-machine),
        lambda load, job, count: load + (7 * job) % 3 + 5 // count,
        lambda ahead, time, machine: ahead + time + OUTSIDE["whole"][machine] ** 2,
    ],
)
def test_analyze_agrees_with_the_runs(function):
    formula = Formula(function)
    stable = {tuple(row) for row in analyze(GAME, formula).equilibria.tolist()}
    assert stable == {where for where in np.ndindex(3, 3, 3, 3) if evaluate(GAME, formula, where).is_equilibrium}
    assert stable


def ends(formula, times=GAME, start=START, **settings):
    return simulate(times, formula, start=start, rate=0, **settings).completion_times.tolist()


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_whole_numbers_are_pythons(engine):
    assert ends(Formula(lambda load, machine: load * (1 + 2**-machine)), engine=engine) == [6, 6, 3.75, 6]
    crowded = Formula(lambda load, count: load * (2 - 1 / (1 + 2**count)))
    assert ends(crowded, np.ones((70, 1)), [0] * 70, engine=engine) == [140] * 70
    halving = Formula(lambda ahead, time: ahead + time, order=lambda job: 2**-job)
    assert ends(halving, np.ones((4, 1)), [0] * 4, engine=engine) == [4, 3, 2, 1]
    with pytest.raises(InputError, match=r"job 0 on machine 0 .* ZeroDivisionError"):
        ends(Formula(lambda load, job: load + 10 // job), engine=engine)
    with pytest.raises(InputError, match="more digits than a key can hold"):
        ends(Formula(lambda ahead, time: ahead + time, order=lambda job: 10**17 - job), engine=engine)


def test_what_is_outside_is_taken_as_it_stands():
    config = types.ModuleType("config")

    def make():
        return Formula(lambda load, machine: load * config.SLOW[machine])

    config.SLOW = np.array([1, 1, 1])
    first = make()
    config.SLOW = np.array([1, 2, 3])
    assert (ends(first), ends(make())) == ([3, 4, 3, 4], [3, 8, 9, 8]) and first._identity() != make()._identity()
    held = (np.ones(2000),)
    before = Formula(lambda load: load * held[0][1000])
    held[0][1000] = 2
    after = Formula(lambda load: load * held[0][1000])
    assert (ends(before), ends(after)) == ([3, 4, 3, 4], [6, 8, 6, 8]) and before._identity() != after._identity()


@numba.njit
def unchecked(table, index):
    return table[index]


def factorial(number):
    return 1 if number < 2 else number * factorial(number - 1)


@pytest.mark.parametrize(
    "function",
    [lambda load, rank, job: load * rank.flat[job * 1000], lambda load, rank, job: load * unchecked(rank, job * 1000)],
)
def test_every_index_is_checked(function):
    with pytest.raises(InputError, match=r"job 1 on machine 1 .* IndexError"):
        ends(Formula(function, rank=np.ones(4)))


def test_helpers_and_defaults_mean_what_they_say():
    square = functools.partial(pow, exp=2)
    assert ends(Formula(lambda load, job: load * factorial(job) + square(job))) == [3, 5, 10, 33]
    rooted, times = Formula(lambda load, ratio, d=2: load * ratio ** (1 / d)), [[1] * 15 + [16]]
    assert (ends(rooted, times, [15]), ends(rooted, times, [15], d=4)) == ([64], [32])
    assert rooted.completion_times(Queue(np.array([0]), np.array([16.0]), np.array([16.0]), 16)) == [64]


def test_keys_tie_within_the_stated_width():
    near = Formula(lambda ahead, time: ahead + time, order=lambda time, weight, k: k * weight + time, k=10**13)
    times = [[3], [5], [7], [2]]
    assert ends(near, times, [0] * 4) == [3, 8, 15, 17]
    assert ends({"kind": near, "k": 10**11}, times, [0] * 4) == [5, 10, 17, 2]


calls = 0


def counting(load):
    global calls
    calls += 1
    return load


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (counting, "sets the global 'calls'"),
        (lambda load: load + random.random(), "uses 'random'"),
        (lambda load: load + np.random.default_rng().random(), "uses 'random'"),
        (lambda load: load + clock.time(), "uses time"),
        (lambda load: load + len(open("file").read()), "uses 'open'"),  # noqa: SIM115
        (lambda load: load + later, "'later', which is not defined yet"),  # noqa: F821
    ],
)
def test_what_cannot_be_guaranteed_is_refused_at_once(function, message):
    with pytest.raises(InputError, match=f"{message}.*subclass Mechanism"):
        Formula(function)


def test_a_default_that_would_be_ignored_is_refused():
    with pytest.raises(InputError, match="always given the real 'machines'"):
        Formula(lambda load, machines=2: load * machines)
    with pytest.raises(InputError, match="different defaults for 'k'"):
        Formula(lambda load, k=1: load * k, order=lambda time, k=-1: time * k)


def test_the_usual_formulas_never_ask_python(monkeypatch):
    speeds, rank = [1, 1.5, 2], np.array([[2, 1, 0, 3]] * 3, np.int32)
    formula = Formula(
        lambda ahead, time, ratio, machine, d: (ahead + time) * max(1, ratio ** (1 / d)) * speeds[machine],
        order=lambda job, machine, weight: rank[machine, job] + math.log(weight) + np.sqrt(job % 2),
    )
    monkeypatch.setattr(Formula, "_value", None)
    assert simulate(GAME, formula, engine="compiled", max_wakes=100).moves


def test_a_table_is_neither_compiled_in_nor_kept():
    def play(value):
        return ends(Formula(lambda load, job, table: load * table[job], table=np.full(10**6, value)))[0]

    play(1.0)
    compiled = routines._compiled.cache_info().misses
    tracemalloc.start()
    assert [play(value) for value in (2.0, 3.0, 4.0)] == [6, 9, 12]
    gc.collect()
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < 10**6 and routines._compiled.cache_info().misses == compiled


@pytest.mark.posix
def test_an_endless_formula_hears_ctrl_c(launch):
    code = """
import os, signal, threading
from machines import Formula
from sim import simulate
def endless(load):
    while load > 0:
        load += 1
simulate([[1]], Formula(lambda load: load), engine="compiled")
threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
simulate([[1]], Formula(endless), engine="compiled")
"""
    assert "KeyboardInterrupt" in launch("-c", code).communicate(timeout=120)[1]
