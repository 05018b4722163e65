"""Values that come with labels, as those of a dictionary or of a pandas Series do."""

import reprlib
from collections.abc import Mapping, Sequence, Set
from numbers import Integral
from typing import Any

from machines.errors import InputError, unknown

_REQUIRED = object()


def labels_of(values: Any) -> list[Any] | None:
    is_series = hasattr(values, "keys") and getattr(values, "ndim", 0) == 1
    return list(values.keys()) if is_series or isinstance(values, Mapping) else None


def in_order(
    what: str, values: Any, noun: str, count: int, names: Sequence[Any] | None, missing: Any = _REQUIRED
) -> Any:
    """A value for each of `count` jobs or machines. Labels are matched to their `names`, or else to their numbers.

    One that no label names gets the value `missing`. A Series whose labels can mean neither goes by position.
    """
    if isinstance(values, Set | str | bytes):
        raise InputError(f"{what} must list a number for each {noun}, in order, unlike {reprlib.repr(values)}")
    labels = labels_of(values)
    if labels is None:
        return values
    names = None if names is None else list(names)
    places = _places(labels, count, names)
    if not isinstance(values, Mapping) and _goes_by_position(what, labels, places, count, names):
        return list(values)
    ordered = [missing] * count
    for label, place, (_, value) in zip(labels, places, values.items(), strict=True):
        if place is None and names:
            raise InputError(f"{what}: {unknown(noun, label, map(str, names[:1000]))}")
        if place is None:
            raise InputError(f"{what}: there is no {noun} {label!r}; they count from 0 to {count - 1}")
        ordered[place] = value
    if len(set(places)) < len(places):
        raise InputError(f"{what}: the {noun} {max(labels, key=labels.count)!r} is given twice")
    if missing is _REQUIRED and len(places) < count:
        absent = min(set(range(count)) - set(places))
        raise InputError(f"{what}: the {noun} {names[absent] if names else absent!r} is missing")
    return ordered


def _places(labels: list[Any], count: int, names: Sequence[Any] | None) -> list[int | None]:
    named = {str(name): place for place, name in enumerate(names or ())}
    by_name = [named.get(str(label)) for label in labels]
    if None in by_name and all(isinstance(label, str) and label.isdecimal() for label in labels) and not names:
        labels = list(map(int, labels))  # In a file, every key is text.
    if None not in by_name or not are_numbers(labels):
        return by_name
    return [int(label) if 0 <= label < count else None for label in labels]


def are_numbers(labels: list[Any]) -> bool:
    return all(isinstance(label, Integral) for label in labels)


def _goes_by_position(
    what: str, labels: list[Any], places: list[int | None], count: int, names: Sequence[Any] | None
) -> bool:
    """A Series has labels whether or not its maker meant any, as when its table was filtered or sorted."""
    if len(labels) != count:
        return False
    texts = list(map(str, labels))
    if names and texts == list(map(str, names)):
        return True
    if labels == list(range(count)):
        return True
    if names and set(texts) == set(map(str, names)):
        return False
    if are_numbers(labels) and set(places) == set(range(count)):
        raise InputError(
            f"{what}: its index is {reprlib.repr(labels)}, so its values may go by label or by position; "
            "give .sort_index() or .to_numpy()"
        )
    return are_numbers(labels) or not names
