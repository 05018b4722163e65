"""Stand-ins for a function's lists and arrays, which can be read at a symbol."""

import math
import operator
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from machines.functions.symbols import Recorder, Symbol, UntraceableError, is_whole, kind_of, untraceable


class Cells:
    """The numbers of a rectangular table, row after row, and their Python types."""

    def __init__(self, table: Any) -> None:
        self.table = table
        self.shape = np.shape(table)
        self.numbers = np.asarray(table, dtype=float).ravel()
        kinds = [table.dtype.type] if isinstance(table, np.ndarray) else list(map(kind_of, _leaves(table)))
        self.kinds = list(dict.fromkeys(kinds))
        self.kind_numbers = np.array(list(map(self.kinds.index, kinds)), dtype=float)


def _leaves(table: Any) -> Iterator[Any]:
    for entry in table:
        if isinstance(entry, list | tuple | np.ndarray):
            yield from _leaves(entry)
        else:
            yield entry


class Table:
    """A whole table. `stand_in` gives the stand-in for what is found in it."""

    def __init__(self, table: Any, stand_in: Callable[[Any], Any]) -> None:
        self.table = table
        self._stand_in = stand_in
        self._cells: Cells | None = None

    def __getitem__(self, index: Any) -> Any:
        symbols = [part for part in _parts(index) if isinstance(part, Symbol)]
        if not symbols:
            return self._stand_in(self.table[index])
        try:
            self._cells = self._cells or Cells(self.table)
        except (ValueError, TypeError):  # it is ragged, or holds more than numbers
            return self._stand_in(self.table[operator.index(index)])
        return Part(symbols[0].recorder, self._cells, "0.0", 0, self.table)[index]

    def __len__(self) -> int:
        return len(self.table)

    def __iter__(self) -> Iterator[Any]:
        return map(self._stand_in, self.table)

    def __bool__(self) -> bool:
        return bool(self.table)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise UntraceableError
        return self._stand_in(self.table.flatten() if name == "flat" else getattr(self.table, name))

    __eq__ = __ne__ = __hash__ = __format__ = __str__ = untraceable


class Part:
    """What some indices leave of a table: its cells from `offset` on, with the axes from `axis` on.

    `like` is a part of the same type, which says whether it takes several indices at once.
    """

    def __init__(self, recorder: Recorder, cells: Cells, offset: str, axis: int, like: Any) -> None:
        self._recorder = recorder
        self._cells = cells
        self._offset = offset
        self._axis = axis
        self._like = like

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, tuple) and isinstance(self._like, tuple):
            raise UntraceableError
        found: Any = self
        for part in _parts(index):
            found = found._at(part)
        return found

    def _at(self, index: Any) -> Any:
        if not is_whole(kind_of(index)):
            raise UntraceableError
        recorder = self._recorder
        axes = self._cells.shape[self._axis + 1 :]
        place, length, step = map(recorder.name_of, (index, len(self), math.prod(axes)))
        recorder.require(f"({place} >= -{length}) & ({place} < {length})")
        offset = recorder.assign(f"{self._offset} + ({place} + {length} if {place} < 0 else {place}) * {step}", float)
        if axes:
            return Part(recorder, self._cells, offset.code, self._axis + 1, self._like[0])
        return self._number_at(offset.code)

    def _number_at(self, offset: str) -> Symbol:
        """A list such as [1, 1.5] has a path for each of its types."""
        cells = self._cells
        kind = cells.kinds[self._read(cells.kind_numbers, offset, int) if len(cells.kinds) > 1 else 0]
        number = self._read(cells.numbers, offset, kind)
        self._recorder.keep_in_range(number, [kind])
        return number

    def _read(self, numbers: np.ndarray, offset: str, kind: type) -> Symbol:
        start = self._recorder.name_of(self._recorder.start_of(numbers))
        return self._recorder.assign(f"tables[int({start} + {offset}) if sure else 0]", kind)

    def __len__(self) -> int:
        return self._cells.shape[self._axis]

    def __iter__(self) -> Iterator[Any]:
        return map(self._at, range(len(self)))

    __bool__ = __eq__ = __ne__ = __hash__ = __format__ = __str__ = untraceable


def _parts(index: Any) -> tuple[Any, ...]:
    return index if isinstance(index, tuple) else (index,)
