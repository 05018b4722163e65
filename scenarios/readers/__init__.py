"""`read_instance`: recognise a source by its content, and hand it to its reader."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from os import PathLike
from pathlib import Path
from typing import Any

from machines.errors import InputError
from machines.instance import Instance
from machines.instance.instance import note_files
from scenarios.readers import arff, matrices, objects, source
from scenarios.readers.advice import Advice, without_advice
from scenarios.readers.draft import Draft
from scenarios.readers.foreign import refuse_foreign
from scenarios.readers.grid import from_text
from scenarios.readers.logs import swf
from scenarios.readers.options import OF_LISTS, Reading
from scenarios.readers.table import SPEEDS, read_table
from scenarios.readers.workbook import read_workbook

_TABLE_OPTIONS = (
    *("delimiter", "decimal", "sheet", "header", "labels", "skip_rows", "skip_columns", "keep", "transpose"),
    *("durations", "dates", "forbidden", "time_unit", "arrival_unit", "speed_table"),
    *("start_column", "end_column", "arrival_column", "gap_column", "type_column", "weight_column", "odd_rows"),
)
_FREE_WITH_VALUES = ("speeds", "heterogeneity", "first_jobs", "seed")  # which a matrix in Python may come with


def read_instance(source: str | PathLike[str] | Any, **options: Any) -> Instance:
    """Read an instance. Where a file is ambiguous, the error says which option settles it.

    Args:
        source: A file in any of the known formats; or an array, lists or a DataFrame.
        **options: How to read it. `docs/reference/inputs.md` lists them, and the formats.

    Returns:
        The instance. What was changed or ignored is in its `warnings`.

    Examples:
        >>> read_instance([[3, 4], [2, 5]], transpose=True).times
        array([[3., 2.],
               [4., 5.]])
    """
    return understand(source, Reading.read(options))[0]


def understand(origin: Any, options: Reading) -> tuple[Instance, str]:
    """The instance, and the format that it was found to have."""
    speed_table = options.speed_table
    if speed_table is not None:
        speeds = _read_speed_table(speed_table)
        options = options.model_copy(update={"speed_table": speeds})
    draft = _read(origin, options)
    if speed_table is not None:
        draft.warnings += [f"the speed table: {without_advice(text)}" for text in speeds.warnings]
    is_file = isinstance(origin, str | PathLike)
    with located(Path(origin)) if is_file else nullcontext():
        _refuse_idle_options(draft, options, is_file)
        instance = draft.finish(Path(origin).name if is_file else "", options.zeros)
    note_files(instance, origin, speed_table)
    return instance, draft.format


def _read_speed_table(origin: Any) -> Draft:
    """The options apply to the job list, so no advice to give one can help with its speed table."""
    try:
        speeds = _read(origin, Reading(header=True).model_copy(update={"format": SPEEDS}))
    except InputError as error:
        raise InputError(f"the speed table: {without_advice(error.args[0])}. Mend the table itself") from None
    if speeds.format != SPEEDS:
        raise InputError("the speed table: it needs a name for each type and each kind of machine")
    return speeds


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` before the message of an error."""
    try:
        yield
    except InputError as error:
        message = error.args[0] if error.args else ""
        raise InputError(message.at(place) if isinstance(message, Advice) else f"{place}: {error}") from None
    except source.READ_ERRORS as error:
        raise InputError(f"{place}: cannot read it: {getattr(error, 'strerror', None) or error}") from None


def _read(origin: Any, options: Reading) -> Draft:
    if not isinstance(origin, str | PathLike):
        return objects.read_object(origin, options)
    with located(Path(origin)):
        return _read_file(Path(origin), options)


def _read_file(path: Path, options: Reading) -> Draft:
    with source.open_file(path) as stream:
        start = stream.read(128)
        if start.startswith(source.NPY) or options.format == "npy":
            return objects.read_npy(stream, options)
        if path.is_file() and objects.is_archive(path, start):
            return objects.read_archive(path)
        data = source.read_all(stream, start)
    refuse_foreign(data)
    if (data.startswith(source.PARQUET) and b"\0" in data[:4096]) or options.format == "parquet":
        return objects.read_parquet(data, options)
    if data.startswith((source.ZIP, source.OLE)) or options.format in ("xlsx", "xls"):
        return read_table(read_workbook(data, options.sheet), options)
    warnings: list[str] = []
    text = source.decode(data, options.encoding, warnings)
    del data
    draft = _read_text(text, options, Path(path.name.lower().removesuffix(".gz")).suffix)
    draft.warnings[:0] = warnings
    return draft


def _read_text(text: str, options: Reading, suffix: str) -> Draft:
    kind: str | None = options.format
    if kind == "auto" or (kind in ("wide", "long", "list", SPEEDS) and suffix == ".json"):
        if suffix == ".json" or text[:4096].lstrip().replace("\n", "").replace(" ", "")[:2] in ("[[", "[{", '{"'):
            kind = "json"
        elif arff.recognise(text):
            kind = "arff"
        else:
            kind = "swf" if swf.recognise(text, suffix) else matrices.recognise(text, options, suffix)
    readers = {
        "json": objects.read_json,
        "arff": arff.read_arff,
        "swf": swf.read_swf,
        "braun": matrices.read_braun,
        "fanjul": matrices.read_fanjul,
        "vallada": matrices.read_fanjul,
    }
    if kind in readers:
        return readers[kind](text, options)
    return read_table(from_text(text, options.delimiter or ("\t" if kind == "tsv" else None)), options)


def _refuse_idle_options(draft: Draft, options: Reading, is_file: bool) -> None:
    """An option that the format has no use for would be ignored in silence."""
    idle = [*_TABLE_OPTIONS, "repeats"] if draft.benchmark else ["repeats"]
    if draft.weights is None:
        idle.append("weight_column")
    if "values" not in draft.heeded:
        idle.append("values")
    if not draft.listed:
        idle += [key for key in (*OF_LISTS, "time_unit", "seed") if is_file or key not in _FREE_WITH_VALUES]
        if is_file and options.machines not in (None, draft.times.shape[1]):
            idle.append("machines")
    if key := next((key for key in options.changed(idle) if key not in draft.heeded), None):
        as_list = "; if each row is a job with one amount of work, give --format list"
        advice = as_list if key == "machines" else " (see --format)"
        raise InputError(f"the option {key!r} does not apply: the file was read as {draft.format}{advice}")
