"""The argument `progress`: a function of the user's, or True for a bar."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from machines.errors import InputError

Report = Callable[..., None]
_WITHOUT_COUNTS = "{l_bar}{bar}| {elapsed}<{remaining}"


@contextmanager
def reporting(
    progress: Report | bool | None, position: Callable[..., tuple[float, float | None]], unit: str = ""
) -> Iterator[Report | None]:
    """The function to which work reports. `position` turns a report into what is done, and the total if it is known.

    The bar is plain text, which a terminal and a notebook both show. It shows counts only if they have a `unit`.
    """
    if progress is not True:
        if progress and not callable(progress):
            raise InputError(f"progress must be True, or a function that is told how far the work is, not {progress!r}")
        yield progress or None
        return

    from tqdm import tqdm

    with tqdm(unit=f" {unit}", bar_format=None if unit else _WITHOUT_COUNTS, total=None if unit else 1) as bar:

        def show(*report: Any) -> None:
            done, bar.total = position(*report)
            bar.update(done - bar.n)

        yield show
