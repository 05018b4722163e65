"""What every public figure does before and after it draws."""

import inspect
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Text

from machines.errors import InputError
from sim.records.run_record import RunRecord

_Arguments = ParamSpec("_Arguments")
_Drawn = TypeVar("_Drawn")
_SAFE_IN_TEX = re.compile(r"[A-Za-z0-9 .,:;()\[\]=+/'\n-]*")


def _are_runs(value: Any) -> bool:
    return isinstance(value, RunRecord) or (np.iterable(value) and all(isinstance(one, RunRecord) for one in value))


RUN = "a run, as `simulate` returns it", lambda value: isinstance(value, RunRecord)
RUNS = "a run, or a list of runs", _are_runs
ROWS = "a study's `runs` or `curves`", lambda value: hasattr(value, "columns") and "outcome" in value
THRESHOLDS = "the result of `threshold`", lambda value: len(getattr(value, "thresholds", ()))


def figure_of(
    what: str, is_right: Callable[[Any], Any]
) -> Callable[[Callable[_Arguments, _Drawn]], Callable[_Arguments, _Drawn]]:
    """For a function that draws its first argument on `ax`, and returns its axes."""

    def decorate(draw: Callable[_Arguments, _Drawn]) -> Callable[_Arguments, _Drawn]:
        @wraps(draw)
        def checked(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Drawn:
            given = inspect.signature(draw).bind(*arguments, **keywords).arguments
            name, subject = next(iter(given.items()))
            if isinstance(subject, Iterator):
                subject = given[name] = list(subject)
            if not is_right(subject):
                raise InputError(
                    f"figures.{draw.__name__} draws {what}, not a value of the type {type(subject).__name__}"
                )
            with literal_texts([] if given.get("ax") is None else as_axes(given["ax"])) as drawn_on:
                result = draw(**given)  # type: ignore[call-arg]
                drawn_on += as_axes(result)
            return result

        return checked

    return decorate


def as_axes(value: Any) -> list[Axes]:
    found = list(np.ravel(np.array(value, object)))
    if not found or not all(isinstance(one, Axes) for one in found):
        raise InputError(f"expected Matplotlib's axes, not a value of the type {type(value).__name__}")
    return found


@contextmanager
def literal_texts(axes: list[Axes]) -> Iterator[list[Axes]]:
    """Under `text.usetex`, keep TeX from the texts that are written meanwhile and that it would misread, such as 5%.

    Axes that are made meanwhile are to be added to the list.
    """
    before = {text: text.get_text() for text in _texts_for_tex(axes)}
    yield axes
    for text in _texts_for_tex(axes):
        if before.get(text) != text.get_text() and not _SAFE_IN_TEX.fullmatch(text.get_text()):
            text.set_usetex(False)


def _texts_for_tex(axes: list[Axes]) -> list[Text]:
    if not (axes and axes[0].title.get_usetex()):
        return []
    for ax in axes[0].figure.axes:
        ax.get_xticklabels()  # which gives the ticks their texts
        ax.get_yticklabels()
    return axes[0].figure.findobj(Text)
