"""How clocks, rules and durations are named in files: by a word, or by a table with a `kind`."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from agents.rule.migration import Migration
from machines.errors import InputError, not_loaded, unknown


def build_part(what: str, base: type, kinds: Mapping[str, type], value: Any) -> Any:
    if isinstance(value, base):
        return value
    if not isinstance(value, str | Mapping):
        raise InputError(f"a {what} is a name, a table with a 'kind', or a {base.__name__} object, not {value!r}")
    options = {"kind": value} if isinstance(value, str) else dict(value)
    if "custom" in options:
        raise not_loaded(what, options["custom"])
    name = options.pop("kind", None)
    if isinstance(name, Migration):
        return name._changed(options) if options else name
    if isinstance(name, base):
        name, options = _as_table(what, kinds, name, options)
    if not isinstance(name, str) or name not in kinds:
        raise unknown(what, name, kinds) if name else InputError(f"the table needs a 'kind': {', '.join(kinds)}")
    fields = {field.name: field for field in dataclasses.fields(kinds[name])}
    if strangers := options.keys() - fields.keys():
        raise unknown(f"key of the {what} {name!r}:", min(strangers, key=str), ["kind", *fields])
    for key, field in fields.items():
        if key not in options and field.default is dataclasses.MISSING:
            raise InputError(f'the {what} {name!r} needs {key!r}, as in {{kind = "{name}", {key} = …}}')
    return kinds[name](**options)


def _as_table(what: str, kinds: Mapping[str, type], part: Any, changes: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """The kind and the options of a built-in part, with these changes."""
    data = part_data(kinds, part)
    options = {"kind": data} if isinstance(data, str) else data
    if "custom" in options:
        raise InputError(f"only a Migration or a built-in {what} has parameters to set, and not {options['custom']}")
    return options.pop("kind"), options | changes


def part_data(kinds: Mapping[str, type], part: Any) -> str | dict[str, Any]:
    """What `build_part` needs to make the part again."""
    for name, kind in kinds.items():
        if type(part) is kind:
            options = {field.name: getattr(part, field.name) for field in dataclasses.fields(kind)}
            return {"kind": name, **options} if options else name
    return {"custom": part._label if isinstance(part, Migration) else type(part).__name__}
