"""Flags and their help, derived from the declarations of the settings and of the options for reading a file."""

import types
import typing
from collections.abc import Iterator
from typing import Annotated, Any, Literal, NamedTuple

_USUAL = ("seed", "start", "mode", "rate", "horizon", "refresh")  # which `--help` lists first
_FOR_READING = "Reading a file (only if an error or a warning asks for them, or for a job list)"


class Flag(NamedTuple):
    kind: Any
    name: str
    value: str  # what `--help` calls its value
    help: str
    heading: str | None = None  # where `--help` lists it, if not among the few that most people need
    takes_a_table: bool = False  # written as in TOML; or the word auto


Flags = dict[str, Flag]  # by the scenario's key


def play_flags() -> Flags:
    from sim.records.settings import Settings

    flags = _flags_of(Settings)
    others = {key: flag._replace(heading="More settings of a run") for key, flag in flags.items() if key not in _USUAL}
    return {key: flags[key] for key in _USUAL} | others


def seed_flags() -> Flags:
    return {"seed": play_flags()["seed"]}


def reading_flags() -> Flags:
    from scenarios.readers.options import Reading

    return {f"instance.{key}": flag._replace(heading=_FOR_READING) for key, flag in _flags_of(Reading).items()}


def _flags_of(model: Any) -> Flags:
    return {
        key: _flag(key, field)
        for key, field in model.model_fields.items()
        if field.json_schema_extra["flag"] is not None
    }


def _flag(key: str, field: Any) -> Flag:
    from agents import Clock, Rule
    from agents.owner.durations import Duration
    from sim.records.settings import Refresh

    name = field.json_schema_extra["flag"] or f"--{key.replace('_', '-')}"
    kinds = list(_alternatives(field.annotation))
    text = field.description
    if bool in kinds:
        return Flag(bool, f"{name}/--no-{name[2:]}", "", text)
    if field.default and type(field.default) in (str, float):
        text += f" Default: {field.default}."
    if str not in kinds and (float in kinds or Duration in kinds):
        return Flag(float, name, "X", text, takes_a_table=Duration in kinds or Refresh in kinds or "auto" in kinds)
    if str not in kinds and int in kinds:
        return Flag(int, name, "N", text)
    words = [kind for kind in kinds if isinstance(kind, str)]
    value = "|".join(words) if 0 < len(words) < 8 else "TEXT"
    kind = list[str] if tuple[str, ...] in kinds else str
    return Flag(kind, name, value, text, takes_a_table=Clock in kinds or Rule in kinds)


def _alternatives(annotation: Any) -> Iterator[Any]:
    """The types, or the literal words, that an annotation allows."""
    origin = typing.get_origin(annotation)
    arguments = typing.get_args(annotation)
    if origin in (typing.Union, types.UnionType, Literal, Annotated):
        for argument in arguments[:1] if origin is Annotated else arguments:
            yield from _alternatives(argument)
    else:
        yield annotation
