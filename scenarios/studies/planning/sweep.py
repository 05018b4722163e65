"""From a sweep to its combinations, each with the labels that stand for it in a table."""

import itertools
import json
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from agents import Clock, Migration, Rule
from machines import InputError, Instance, Mechanism, get_mechanism
from scenarios.plugins import is_reference
from scenarios.scenario import SOURCES
from scenarios.studies.planning.identity import stored
from sim.text import counted, mechanism_label

MAX_CELLS = 100_000
SHORT_KEYS = {"jobs": "instance.jobs", "machines": "instance.machines"}
COLUMNS = {"seed": "base_seed", "engine": "asked_engine"}  # a run's own columns have these names


@dataclass(frozen=True)
class Combination:
    labels: dict[str, Any]
    changes: dict[str, Any]
    marks: dict[str, Any] | None = None  # the labels as release 0.2 made them, by which a stored study is known


def combinations(sweep: Any, earlier: Sequence[Mapping[str, Any]] = ()) -> list[Combination]:
    """Every choice of one value for each key. The last key varies fastest.

    The `earlier` changes are those of a stored study, which this sweep may extend.
    """
    sweep = {} if sweep is None else sweep
    if not isinstance(sweep, Mapping):
        raise InputError(f"sweep must be a table of lists, not {sweep!r}")
    axes = [_axis(key, values, [changes.get(key) for changes in earlier]) for key, values in _flattened(sweep)]
    if (count := math.prod(map(len, axes))) > MAX_CELLS:
        raise InputError(f"the sweep has {count:,} combinations; the limit is {MAX_CELLS:,}")
    return [_joined(choice) for choice in itertools.product(*axes)]


def _joined(choice: tuple[Combination, ...]) -> Combination:
    changes = [pair for part in choice for pair in part.changes.items()]
    if len(dict(changes)) < len(changes):
        keys = [key for key, _ in changes]
        raise InputError(f"sweep: {max(keys, key=keys.count)!r} is set twice, so one value would be ignored")
    changes.sort(key=lambda pair: pair[0].count("."))  # a whole table first, and then its entries
    labels = {key: label for part in choice for key, label in part.labels.items()}
    marks = {key: mark for part in choice for key, mark in (part.marks or part.labels).items()}
    return Combination(labels, dict(changes), marks)


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping) and value and key != "variant":
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield SHORT_KEYS.get(f"{prefix}{key}", f"{prefix}{key}"), value


def variant_changes(changes: Mapping[str, Any]) -> dict[str, Any]:
    """A variant's keys. Its table `instance` changes entries of the study's, unless it names a source of its own."""
    result = {SHORT_KEYS.get(key, key): value for key, value in changes.items()}
    table = result.get("instance")
    if isinstance(table, Mapping) and not table.keys() & SOURCES:
        result |= {f"instance.{key}": value for key, value in result.pop("instance").items()}
    return result


def _axis(key: str, values: Any, earlier: Sequence[Any]) -> list[Combination]:
    if key == "variant":
        if not (isinstance(values, Mapping) and values and all(isinstance(v, Mapping) for v in values.values())):
            raise InputError("sweep.variant must give a table of settings for each name, as in safe = {confirm = true}")
        return [Combination({key: str(name)}, variant_changes(changes)) for name, changes in values.items()]
    values = values.tolist() if isinstance(values, np.ndarray) else values
    if not isinstance(values, list | tuple | range) or not len(values):
        raise InputError(f"sweep.{key} must be a list of one or more values, not {values!r}")
    if len(values) > MAX_CELLS:
        raise InputError(f"sweep.{key} has {len(values):,} values; the limit is {MAX_CELLS:,}")
    seen: dict[Any, Any] = {}
    for index, value in enumerate(_as_stored(values, earlier)):
        label = label_of(key, value)
        if label in seen:
            if seen[label] is value or (isinstance(value, str | int | float | list | dict) and seen[label] == value):
                raise InputError(f"sweep.{key} lists {label} twice")
            label = f"{label} #{index + 1}"
        seen[label] = value
    column = COLUMNS.get(key, key)
    labels = _readable(key, seen)
    return [Combination({column: labels[mark]}, {key: value}, {column: mark}) for mark, value in seen.items()]


def _as_stored(values: Sequence[Any], earlier: Sequence[Any]) -> list[Any]:
    """A value that differs from a stored one only by rounding becomes the stored one, whose runs it then has."""
    numbers = [value for value in values if isinstance(value, float) and math.isfinite(value)]
    noise = 1e-15 * max(map(abs, numbers), default=0.0)  # which is what stands for 0 in a grid that passes it
    stored_numbers = {value for value in earlier if type(value) in (int, float)}
    replacements = {}
    for missing in stored_numbers - set(numbers):
        nearest = min(set(numbers) - stored_numbers, key=lambda value: abs(value - missing), default=math.inf)
        if math.isclose(nearest, missing, rel_tol=1e-12, abs_tol=noise):
            replacements[nearest] = missing
    return [replacements.get(value, value) if isinstance(value, float) else value for value in values]


def _readable(key: str, values: Mapping[Any, Any]) -> dict[Any, Any]:
    """For each mark, a label that says what the value is: a matrix's size, or how objects of one name differ."""
    names = Counter(label_of(key, value) for value in values.values())
    labels = {}
    for mark, value in values.items():
        is_matrix = key == "instance" and not isinstance(value, str | PathLike | Mapping | Instance)
        labels[mark] = _description(value, mark) if is_matrix or names[label_of(key, value)] > 1 else mark
    counts = Counter(labels.values())
    return {mark: label if counts[label] == 1 else f"{label} #{n}" for n, (mark, label) in enumerate(labels.items(), 1)}


def _description(value: Any, mark: Any) -> Any:
    if isinstance(value, Mechanism | Clock | Rule):
        numbers = {name: v for name, v in getattr(value, "__dict__", {}).items() if isinstance(v, Real | str)}
        shown = [f"{name} = {v}" for name, v in numbers.items() if name[0] != "_" and name != "name"]
        name = value._label if isinstance(value, Mechanism | Migration) else type(value).__name__
        return name + (f" ({', '.join(shown)})" if shown else "")
    if hasattr(value, "is_directed"):  # a NetworkX graph
        return value.name or f"{counted(len(value), 'node')}, {counted(value.number_of_edges(), 'edge')}"
    shape = getattr(value, "shape", None) or (len(value), len(value[0])) if _is_table(value) else ()
    return " × ".join(map(str, shape)) or str(mark).partition(" #")[0]


def _is_table(value: Any) -> bool:
    if hasattr(value, "shape"):
        return len(value.shape) == 2
    return isinstance(value, list | tuple) and bool(value) and isinstance(value[0], list | tuple)


def label_of(key: str, value: Any) -> str | float | bool | None:
    """A number stays a number, and anything else becomes a short text."""
    if is_reference(value):
        return value.rsplit(":", 1)[1]
    if key in ("instance", "instance.path") and isinstance(value, str | PathLike):
        return Path(value).name
    if isinstance(value, Instance):
        return value.name or f"{value.jobs} × {value.machines}"
    if isinstance(value, Mechanism):
        return mechanism_label(value._label, getattr(value, "d", None))
    if key == "mechanism":
        return get_mechanism(value).name if isinstance(value, str) else _table_label(value)
    data = stored(value)
    if isinstance(data, dict) and "custom" in data:
        return data["custom"]
    text = json.dumps(data, ensure_ascii=False).replace('"', "") if isinstance(data, dict | list) else data
    return text[:79] + "…" if isinstance(text, str) and len(text) > 80 else text


def _table_label(table: Any) -> str:
    if not isinstance(table, Mapping) or "kind" not in table:
        return "gamma"
    shown = ", ".join(f"{name} = {value}" for name, value in table.items() if name != "kind")
    return f"{label_of('mechanism', table['kind'])} ({shown})"
