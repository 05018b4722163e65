"""From what a user gives for the times to a form, and back from stored arrays. The values are checked later."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from machines.arrays import Floats, Ints, frozen
from machines.errors import InputError
from machines.instance.forms import Dense, Form, Sparse, WorkOverSpeed, check_counts, check_size, extended


def as_form(times: Any) -> Form:
    if isinstance(times, Form):
        return times
    if hasattr(times, "columns"):
        raise InputError("pass a DataFrame to scenarios.read_instance, which keeps labels apart from times")
    return _from_scipy(times) if hasattr(times, "tocoo") else Dense(as_matrix(times))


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
    try:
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
    for twice in cells[order][1:][np.diff(cells[order]) == 0][:1]:
        raise InputError(f"job {twice // shape[1]} has two times on machine {twice % shape[1]}")
    allowed = times[order] != np.inf
    counts = np.bincount(jobs[order][allowed], minlength=shape[0])
    for job in np.flatnonzero(counts == 0)[:1]:
        raise InputError(f"job {job} has no allowed machine")
    return Sparse(
        np.append(0, counts.cumsum()),
        machines[order][allowed],
        times[order][allowed].astype(float, copy=False),
        shape[1],
    )


def from_work(work: ArrayLike, speeds: ArrayLike, types: ArrayLike | None, by_pace: bool = False) -> WorkOverSpeed:
    amounts, table = _numbers("work", work), _numbers("speeds", speeds)
    table = table[None] if table.ndim == 1 else table
    if amounts.ndim != 1 or table.ndim != 2 or not len(table):
        raise InputError(
            "work needs a number for each job, and speeds one for each machine, or such a row for each type"
        )
    check_counts(len(amounts), table.shape[1], table.size)
    for job in np.flatnonzero(~((amounts > 0) & (amounts < np.inf)))[:1]:
        raise InputError(f"job {job} has the work {amounts[job]:g}; work must be positive and finite")
    for kind, machine in np.argwhere(~((table >= 0) & (table < np.inf)))[:1]:
        place = f"machine {machine}" + f", for type {kind}," * (len(table) > 1)
        raise InputError(f"{place} has the speed {table[kind, machine]:g}; it must be finite, and 0 forbids the pair")
    return WorkOverSpeed(amounts, table + 0.0, _types(types, len(amounts), len(table)), by_pace)


def _numbers(what: str, values: ArrayLike) -> Floats:
    check_counts(1, 1, getattr(values, "size", 0))
    try:
        return np.array(values, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must be numbers: {error}") from None


def _types(types: ArrayLike | None, jobs: int, count: int) -> Ints:
    if types is None and count > 1:
        raise InputError(f"speeds has a row for each of {count} types, so give each job's type")
    rows = np.zeros(jobs, np.int64) if types is None else np.array(types)
    if rows.shape != (jobs,) or rows.dtype.kind not in "iu":
        raise InputError(f"types must give each of the {jobs} jobs the number of a row of speeds")
    for job in np.flatnonzero((rows < 0) | (rows >= count))[:1]:
        raise InputError(f"job {job} has the type {rows[job]}, but the rows of speeds count from 0 to {count - 1}")
    return rows.astype(np.int64)


def from_arrays(arrays: Mapping[str, np.ndarray]) -> Form:
    """The reverse of `Form.arrays`. They come from a file, so they are trusted no more than a user's."""
    if "times" in arrays:
        return as_form(frozen(arrays["times"]))
    form: Form
    if "work" in arrays:
        form = from_work(arrays["work"], arrays["speeds"], arrays["types"], bool(arrays["by_pace"]))
    else:
        from scipy.sparse import csr_array

        shape = len(arrays["starts"]) - 1, int(arrays["machines"])
        matrix = csr_array((arrays["values"], arrays["columns"], arrays["starts"]), shape=shape)
        matrix.check_format()
        form = _from_scipy(matrix)
    if "added" in arrays and arrays["added"].shape[1:] != form.shape[1:]:
        raise InputError("its added jobs have another number of machines")
    return extended(form, as_matrix(arrays["added"])) if "added" in arrays else form
