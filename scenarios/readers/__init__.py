"""`read_instance`: recognise a source by its content, and hand it to its reader."""

from os import PathLike
from pathlib import Path
from typing import Any

from machines.errors import InputError
from machines.instance import Instance
from scenarios.readers import arff, matrices, objects, source, swf
from scenarios.readers.draft import Draft
from scenarios.readers.grid import from_text
from scenarios.readers.options import Reading
from scenarios.readers.table import read_table
from scenarios.readers.workbook import read_workbook

_TABLE_OPTIONS = ("delimiter", "decimal", "sheet", "header", "labels", "skip_rows", "skip_columns", "keep", "transpose")
_TRACE_OPTIONS = ("speeds", "heterogeneity", "first_jobs", "seed")


def read_instance(source: str | PathLike[str] | Any, **options: Any) -> Instance:
    """Read a file in any of the known formats, or take an array, lists or a DataFrame.

    `docs/inputs.md` lists the formats and the `options`. What was changed or ignored is in the result's `warnings`.
    """
    return understand(source, Reading.read(options))[0]


def understand(origin: Any, options: Reading) -> tuple[Instance, str]:
    """The instance, and the format that it was found to have."""
    if not isinstance(origin, str | PathLike):
        draft = objects.read_object(origin, options)
        return draft.finish("", options.zeros), draft.format
    path = Path(origin)
    try:
        draft = _read_file(path, options)
        _refuse_idle_options(draft, options)
        return draft.finish(path.name, options.zeros), draft.format
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except source.READ_ERRORS as error:
        raise InputError(f"{path}: cannot read it: {getattr(error, 'strerror', None) or error}") from None


def _read_file(path: Path, options: Reading) -> Draft:
    with source.open_file(path) as stream:
        start = stream.read(len(source.NPY))
        if start == source.NPY or options.format == "npy":
            return objects.read_npy(stream, options)
        data = source.read_all(stream, start)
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
    if kind == "auto" or (kind in ("wide", "long") and suffix == ".json"):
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


def _refuse_idle_options(draft: Draft, options: Reading) -> None:
    """An option that the format has no use for would be ignored in silence."""
    idle = list(_TABLE_OPTIONS) if draft.benchmark else []
    if not (draft.benchmark and draft.arrivals is not None):
        idle += _TRACE_OPTIONS
        idle += [] if options.machines in (None, draft.times.shape[1]) else ["machines"]
    for key in idle:
        if getattr(options, key) != Reading.model_fields[key].default:
            raise InputError(f"the option {key!r} does not apply: the file was read as {draft.format} (see --format)")
