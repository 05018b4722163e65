"""From what a user gives for the times to a form, and back from stored arrays. The values are checked later."""

import sys
from collections.abc import Mapping, Sequence, Set
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from machines.arrays import Floats, Ints, first_true, frozen
from machines.errors import InputError
from machines.instance.forms import Dense, Form, Sparse, WorkOverSpeed, check_counts, check_size, extended
from machines.instance.labels import are_numbers, in_order, labels_of


def as_form(times: Any) -> Form:
    if isinstance(times, Form):
        return times
    if hasattr(times, "columns"):
        raise InputError("pass a DataFrame to scenarios.read_instance, which keeps labels apart from times")
    return _from_scipy(times) if hasattr(times, "tocoo") else Dense(as_matrix(times))


def length_of(values: Any) -> int:
    """That of a list, or of a range that is yet to be laid out; 0 for what has none."""
    try:
        return len(values)
    except TypeError:
        return 0
    except OverflowError:
        return sys.maxsize


def own_labels(values: Any) -> list[Any] | None:
    """The labels by which other values of the same jobs go. A dictionary's numbers are the jobs' own."""
    labels = labels_of(values)
    return None if labels and isinstance(values, Mapping) and are_numbers(labels) else labels


def without_labels(rows: Any, names: Sequence[str] | None, missing: Any = None) -> tuple[Any, Any]:
    """Rows that are dictionaries or Series as lists in the machines' order, and the machines' names."""
    if not isinstance(rows, list | tuple) or not any(hasattr(row, "keys") for row in rows):
        return rows, names
    labels = list(dict.fromkeys(label for row in rows for label in labels_of(row) or ()))
    order: Any = names
    if names is None and not are_numbers(labels):
        names = order = labels
    elif names is None and not any(isinstance(row, Mapping) for row in rows):
        order = sorted(labels)
    count = max(labels, default=-1) + 1 if order is None else len(order)
    check_size(len(rows), count)
    return [in_order(f"row {index}", row, "machine", count, order, missing) for index, row in enumerate(rows)], names


def as_matrix(times: Any) -> Floats:
    if not isinstance(times, np.ndarray):
        times = _from_rows(times)
    if times.ndim != 2:
        raise InputError(f"times must be a matrix with a row per job, but its shape is {times.shape}")
    check_size(*times.shape)
    if times.dtype.kind == "O":
        times = _from_rows(times)
    if times.dtype.kind not in "fiu":
        raise InputError(f"times must be real numbers, not {times.dtype}")
    if np.ma.isMaskedArray(times):
        times = np.ma.filled(times.astype(float), np.inf)
    shared = type(times) is np.ndarray and not times.flags.writeable and not _views_writeable(times)
    return frozen(np.array(times, dtype=np.float64, order="C", copy=None if shared else True))


def _views_writeable(array: np.ndarray) -> bool:
    return isinstance(array.base, np.ndarray) and array.base.flags.writeable


def _from_rows(rows: Any) -> Floats:
    check_counts(max(1, length_of(rows)), 1)
    try:
        if any(isinstance(part, Mapping | Set | str | bytes) for part in (rows, *rows)):
            raise TypeError
        widths = [len(row) for row in rows]
    except TypeError:
        raise InputError("times must be a matrix: a list of rows, one for each job") from None
    check_size(len(widths), widths[0] if widths else 0)
    matrix = np.empty((len(widths), widths[0]))
    for job, row in enumerate(rows):
        if widths[job] != widths[0]:
            raise InputError(f"the table is ragged: job {job} has {widths[job]} times, and job 0 has {widths[0]}")
        try:
            matrix[job] = [np.inf if time is None else time for time in row]
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"job {job} has a time that is not a number: {error}") from None
    return frozen(matrix)


def _from_scipy(matrix: Any) -> Sparse:
    if matrix.ndim != 2 or matrix.dtype.kind not in "fiu":
        raise InputError(f"times must be a matrix of real numbers, not {matrix.dtype} of shape {matrix.shape}")
    check_counts(matrix.shape[0], matrix.shape[1], matrix.nnz)
    pairs = matrix.tocoo()
    return from_pairs(pairs.row, pairs.col, pairs.data, matrix.shape)


def from_pairs(jobs: np.ndarray, machines: np.ndarray, times: np.ndarray, shape: tuple[int, int]) -> Sparse:
    """A pair that is not listed, or whose time is infinite, is forbidden."""
    cells = jobs.astype(np.int64) * shape[1] + machines
    order: Any = slice(None) if (cells[1:] > cells[:-1]).all() else cells.argsort(kind="stable")
    if (repeat := first_true(np.diff(cells[order]) == 0)) is not None:
        twice = cells[order[repeat]]
        raise InputError(f"job {twice // shape[1]} has two times on machine {twice % shape[1]}")
    allowed = times[order] != np.inf
    counts = np.bincount(jobs[order][allowed], minlength=shape[0])
    if (job := first_true(counts == 0)) is not None:
        raise InputError(f"job {job} has no allowed machine")
    return Sparse(
        np.append(0, counts.cumsum()),
        machines[order][allowed],
        times[order][allowed].astype(float, copy=False),
        shape[1],
    )


def from_work(work: ArrayLike, speeds: ArrayLike, types: ArrayLike | None, by_pace: bool = False) -> WorkOverSpeed:
    check_counts(max(1, length_of(work)), 1)
    amounts = _numbers("work", work)
    table = _numbers("speeds", speeds)
    table = table[None] if table.ndim == 1 else table
    if amounts.ndim != 1 or table.ndim != 2 or not len(table):
        raise InputError(
            "work needs a number for each job, and speeds one for each machine, or such a row for each type"
        )
    check_counts(len(amounts), table.shape[1], table.size)
    if (job := first_true(~((amounts > 0) & (amounts < np.inf)))) is not None:
        raise InputError(f"job {job} has the work {amounts[job]:g}; work must be positive and finite")
    for kind, machine in np.argwhere(~((table >= 0) & (table < np.inf)))[:1]:
        place = f"machine {machine}" + (f", for type {kind}," if len(table) > 1 else "")
        raise InputError(f"{place} has the speed {table[kind, machine]:g}; it must be finite, and 0 forbids the pair")
    return WorkOverSpeed(amounts, table + 0.0, _types(types, len(amounts), len(table)), by_pace)


def _numbers(what: str, values: ArrayLike) -> Floats:
    first = values[0] if isinstance(values, Sequence) and length_of(values) else None
    check_counts(1, 1, getattr(values, "size", length_of(values) * max(1, length_of(first))))
    try:
        return np.array(values, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must be numbers: {error}") from None


def _types(types: ArrayLike | None, jobs: int, count: int) -> Ints:
    if types is None and count > 1:
        raise InputError(f"speeds has a row for each of {count} types, so give each job's type")
    rows = np.zeros(jobs, np.int64) if types is None else np.array(types if length_of(types) == jobs else ())
    if rows.shape != (jobs,) or rows.dtype.kind not in "iu":
        raise InputError(f"types must give each of the {jobs} jobs the number of a row of speeds")
    if (job := first_true((rows < 0) | (rows >= count))) is not None:
        raise InputError(f"job {job} has the type {rows[job]}, but the rows of speeds count from 0 to {count - 1}")
    return rows.astype(np.int64)


def from_arrays(arrays: Mapping[str, np.ndarray]) -> Form:
    """The reverse of `Form.arrays`. They come from a file, which has been checked only for their shapes."""
    if "times" in arrays:
        return as_form(frozen(arrays["times"]))
    form: Form
    if "work" in arrays:
        form = from_work(arrays["work"], arrays["speeds"], arrays["types"], bool(arrays["by_pace"]))
    else:
        starts = arrays["starts"].astype(np.int64)
        columns = arrays["columns"].astype(np.int64)
        shape = len(starts) - 1, int(arrays["machines"])
        check_counts(*shape)
        if starts[0] != 0 or starts[-1] != len(columns) or (starts[1:] < starts[:-1]).any():
            raise InputError("its starts do not rise from 0 to the number of pairs")
        if ((columns < 0) | (columns >= shape[1])).any():
            raise InputError(f"it lists a machine that is not among its {shape[1]}")
        form = from_pairs(np.arange(shape[0]).repeat(np.diff(starts)), columns, arrays["values"], shape)
    return extended(form, as_matrix(arrays["added"])) if "added" in arrays else form
