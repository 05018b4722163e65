"""Whatever a formula takes from outside, it keeps the value that Python gave when it was made, or it says so."""

import dataclasses
import enum
import functools
import operator
import pickle
import random
import types
import warnings
from collections import namedtuple

import numba
import numpy as np
import pytest

from machines import Formula, InputError
from scenarios import compare
from sim import evaluate

GAME, LOAD = [[3.0], [1.5]], 4.5
Pair, Swapped = namedtuple("Pair", "a b"), namedtuple("Pair", "b a")


def value_of(formula):
    return evaluate(GAME, formula, [0, 0]).completion_times[0]


class Doubled:
    def __init__(self, function):
        functools.update_wrapper(self, function)
        self.function, self.factor = function, 2

    def __call__(self, x):
        return self.factor * self.function(x)


@dataclasses.dataclass
class Config:
    factor: float
    unread: int = 0


@dataclasses.dataclass
class Switch:
    on: bool

    def __bool__(self):
        return self.on


# Each of these takes a function and a number, and returns a function that uses both, and a way to change it later.
def by_list(inner, k):
    table = [k, 1]
    return lambda x: inner(x) * table[0], lambda: table.reverse()


def by_array(inner, k):
    table = np.array([k, 1.0])
    return lambda x: inner(x) * table[0], lambda: table.fill(9)


def by_closure(inner, k):
    def change():
        nonlocal k
        k = 9

    return lambda x: inner(x) * k, change


def by_dataclass(inner, k):
    config = Config(k)
    return lambda x: inner(x) * config.factor, lambda: setattr(config, "factor", 9)


def by_equal_dataclasses(inner, k):
    first, second = Config(2, unread=2), Config(2, unread=k)
    return lambda x: inner(x) * (first.factor if first == second else 1), lambda: setattr(first, "unread", 9)


def by_truth_value(inner, k):
    switch = Switch(k > 2)
    return lambda x: inner(x) * (2 if switch else 1), lambda: setattr(switch, "on", not switch.on)


def by_module(inner, k):
    module = types.ModuleType("settings")
    module.K = k
    return lambda x: inner(x) * module.K, lambda: setattr(module, "K", 9)


def by_polynomial(inner, k):
    polynomial = np.polynomial.Polynomial([1, k])
    return lambda x: polynomial(inner(x)), lambda: polynomial.coef.fill(9)


def by_poly1d(inner, k):
    polynomial = np.poly1d([k, 1])
    return lambda x: polynomial(inner(x)), lambda: polynomial.coef.fill(9)


def by_method(inner, k):
    polynomial = np.polynomial.Chebyshev([1, k])
    method = polynomial.__call__
    return lambda x: method(inner(x)), lambda: polynomial.coef.fill(9)


def by_partial(inner, k):
    table = [k]
    return functools.partial(lambda table, x: inner(x) * table[0], table), lambda: table.insert(0, 9)


def by_class_decorator(inner, k):
    wrapper = Doubled(lambda x: inner(x) * k)
    return wrapper, lambda: setattr(wrapper, "factor", 9)


def by_borrowed_name(inner, k):
    function, change = by_closure(inner, k)
    return functools.wraps(np.sqrt)(function), change


def by_stale_cache(inner, k):
    function, change = by_closure(inner, k)
    cached = functools.cache(function)
    cached(LOAD)
    change()
    return cached, cached.cache_clear


def by_vectorize(inner, k):
    function, change = by_closure(inner, k)
    return np.vectorize(lambda x: function(x) + 1, otypes=[int]), change


def by_frompyfunc(inner, k):
    function, change = by_closure(inner, k)
    return np.frompyfunc(function, 1, 1), change


def by_method_caller(inner, k):
    table, zeros = np.array([k, 0.0]), np.ones(2)
    product = operator.methodcaller("dot", table)
    return lambda x: inner(x) * product(zeros), lambda: table.fill(9)


def by_list_subclass(inner, k):
    class Scaled(list):
        def __getitem__(self, index):
            return 2 * list(self)[index]

    table = Scaled([k])
    return lambda x: inner(x) * table[0], lambda: table.insert(0, 9)


def by_enum(inner, k):
    member = enum.Enum("Speed", {"SLOW": [k]}).SLOW
    return lambda x: inner(x) * member.value[0], lambda: member.value.insert(0, 9)


def by_plain_object(inner, k):
    holder = type("Holder", (), {"k": k})()
    return lambda x: inner(x) * holder.k, lambda: setattr(holder, "k", 9)


PARTS = [part for name, part in list(globals().items()) if name.startswith("by_")]
COPIED = (by_list, by_array, by_closure, by_dataclass, by_equal_dataclasses, by_module, by_polynomial, by_poly1d)
COPIED += (by_method, by_partial, by_borrowed_name, by_vectorize)


def made(parts, numbers):
    """Python's value, the formula or None if it is refused, whether it came with a warning, and how to change it."""
    function, changes = (lambda x: x), []
    for part, number in zip(parts, numbers, strict=True):
        function, change = part(function, number)
        changes.append(change)
    expected = float(function(LOAD))
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        try:
            formula = Formula(lambda load: function(load))
        except InputError as error:
            assert "Holder" in str(error) and "plain def" in str(error)
            formula = None
    return expected, formula, any("cannot be copied" in str(one.message) for one in told), changes


def test_a_formula_keeps_pythons_value_or_says_that_it_may_not():
    rng, values = random.Random(1), {}
    for parts in [[part] for part in PARTS] * 3 + [rng.choices(PARTS, k=3) for _ in range(60)]:
        expected, formula, warned, changes = made(parts, [rng.choice([2, 3, 3 + 1e-11]) for _ in parts])
        assert formula or by_plain_object in parts
        if formula:
            assert value_of(formula) == pytest.approx(expected, rel=1e-13), parts
            assert not (warned and set(parts) <= set(COPIED)), parts
        if formula and not warned:
            for change in changes:
                change()
            again = pickle.loads(pickle.dumps(formula))
            assert [value_of(formula), value_of(again)] == pytest.approx([expected] * 2, rel=1e-13), parts
            assert values.setdefault(formula._identity(), expected) == expected, parts


@pytest.mark.parametrize(
    ("wrap", "expected"),
    [(Doubled, 11), (numba.njit("int64(float64)"), 5), (numba.vectorize(["int64(float64)"]), 5)],
)
def test_a_wrapper_is_kept(wrap, expected):
    pad = wrap(lambda x: x + 1)
    with pytest.warns(UserWarning, match="cannot be copied"):
        assert value_of(Formula(lambda load: pad(load))) == expected


def test_numbas_types_count_on_the_formula_itself():
    assert value_of(Formula(numba.njit("float64(float64)")(lambda load: load + 1))) == 5.5
    with pytest.warns(UserWarning, match="as Numba compiles it"):
        assert value_of(Formula(numba.njit("int64(float64)")(lambda load: load + 1))) == 5


@pytest.mark.parametrize(
    ("first", "second"),
    [([1, 2], np.array([1, 2])), ([1, 2.5], [1.0, 2.5]), ({1: 2}, ((1, 2),)), (Pair([1], [2]), Swapped([1], [2]))],
)
def test_values_of_different_kinds_have_different_identities(first, second):
    identities = {Formula(lambda load: load * len(table + table))._identity() for table in (first, second)}  # noqa: B023
    assert len(identities) == 2


@pytest.mark.filterwarnings("ignore:f uses")
@pytest.mark.usefixtures("blank_pictures")
def test_stored_results_are_never_those_of_another_formula(tmp_path):
    def stored(helper, folder):
        formula = Formula(lambda load: helper(load), name="f")
        found = compare(GAME, mechanisms=[formula], replications=2, workers=1, out=tmp_path / folder)
        return found.runs["max_completion_time"].tolist()

    assert [stored(by_frompyfunc(abs, k)[0], "uncopied") for k in (2, 3)] == [[9, 9], [13.5, 13.5]]
    assert stored(np.poly1d([2, 0]), "copied") == [9, 9]
    with pytest.raises(InputError, match="different study"):
        stored(np.poly1d([2 + 1e-10, 0]), "copied")
