"""Options that several commands share, and the decorator that makes a function a command."""

import functools
import inspect
import shlex
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer
from typer.core import TyperCommand, TyperGroup
from typer.main import get_command

from scenarios.cli.console import Answer, answer
from scenarios.cli.flags import Flag, Flags

Keys = dict[str, Any]
Group = Callable[[], Flags] | Mapping[str, tuple[Any, ...]]  # A function is called only if its command is used.

File = Annotated[Path, Argument(metavar="FILE", help="An instance, a scenario, or a stored run.", show_default=False)]
Folder = Annotated[Path | None, Option("--out", metavar="DIR", help="Write the results to this folder.")]
Seconds = Annotated[float, Option("--time-limit", metavar="SECONDS", help="Stop after about this long.")]
Workers = Annotated[int | None, Option("--workers", metavar="N", help="Local processes. Default: one for each core.")]
Objective = Annotated[
    str, Option("--objective", metavar="max|sum", help="Judge by the last completion time, or by the weighted sum.")
]

MECHANISM = {
    "mechanism": (
        str,
        "--mechanism",
        "NAME",
        "dcoord (the default), lcoord, ccoord, acoord, bcoord, balance, afjms1, afjms2, makespan, "
        "shortest-first, longest-first, equi, fifo, smith, proportional, or your own as file.py:Name.",
    ),
    "d": (int, "--d", "N", "The degree, from 2 to 64. Default: log2 of the machines, rounded up, and at least 2."),
}
SET: Group = {"set": (list[str], "--set", "KEY=VALUE", "Any key of a scenario file, as in --set arrivals.rate=2.")}


class GroupedHelp(TyperCommand):
    """Plain help, with a section for each heading. It also keeps the command line, for advice that repeats it."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.meta["command_line"] = shlex.join(["coordsim", self.name or "", *map(str, args)])
        return super().parse_args(ctx, args)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                usual = "Arguments" if parameter.param_type_name == "argument" else "Options"
                sections.setdefault(getattr(parameter, "rich_help_panel", None) or usual, []).append(record)
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)


class Commands(TyperGroup):
    """A command gets its shared flags only once it is chosen, since their declarations import the simulator."""

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        name, listed, rest = super().resolve_command(ctx, args)
        if listed is None:
            return name, listed, rest
        app = Typer(add_completion=False, rich_markup_mode=None)
        app.command(name, cls=GroupedHelp)(vars(listed.callback)["with_flags"]())
        return name, get_command(app), rest


def command(*groups: Group) -> Callable[[Callable[..., Answer]], Callable[..., None]]:
    """Add `--json` and the groups' options. Those that were given reach the function as scenario keys in `given`."""

    def decorate(function: Callable[..., Answer]) -> Callable[..., None]:
        own = [one for one in inspect.signature(function).parameters.values() if one.name != "given"]
        own.append(_parameter("as_json", Annotated[bool, Option("--json", help="Print one JSON object.")], False))

        def with_flags() -> Callable[..., None]:
            flags = _flags_in(groups)

            @functools.wraps(function)
            def run(as_json: bool, **values: Any) -> None:
                shared = {key: values.pop(key.replace(".", "_")) for key in flags}
                given = {key: value for key, value in shared.items() if value not in (None, (), [])}
                answer(lambda: function(**values, **({"given": _as_keys(given)} if groups else {})), as_json)

            return _with_parameters(run, [*own, *map(_option, flags, flags.values())])

        listed = functools.wraps(function)(lambda: None)
        vars(listed)["with_flags"] = with_flags
        return _with_parameters(listed, [])

    return decorate


def _flags_in(groups: tuple[Group, ...]) -> Flags:
    return {key: Flag(*flag) for group in groups for key, flag in (group() if callable(group) else group).items()}


def _option(key: str, flag: Flag) -> inspect.Parameter:
    shown: dict[str, Any] = {"metavar": flag.value or None, "help": flag.help, "rich_help_panel": flag.heading}
    parser = functools.partial(_table_or, flag.kind) if flag.takes_a_table else None
    option = Option(flag.name, parser=parser, show_default=False, **shown)
    return _parameter(key.replace(".", "_"), Annotated[flag.kind | None, option], None)


def _table_or(kind: type, text: str) -> Any:
    return _value(text) if text.startswith("{") or text == "auto" else kind(text)


def _with_parameters(function: Any, parameters: list[inspect.Parameter]) -> Callable[..., None]:
    function.__signature__ = inspect.Signature([one.replace(kind=one.KEYWORD_ONLY) for one in parameters])
    function.__annotations__ = {one.name: one.annotation for one in parameters}
    return function


def _parameter(name: str, annotation: Any, default: Any) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _as_keys(given: Keys) -> Keys:
    from machines import InputError

    if "instance.speeds" in given:
        given["instance.speeds"] = _value(f"[{given['instance.speeds']}]")
    if given.get("instance.delimiter") in ("tab", r"\t"):
        given["instance.delimiter"] = "\t"
    given |= {key: list(value) for key, value in given.items() if isinstance(value, tuple)}
    for entry in given.pop("set", ()):
        key, equals, text = entry.partition("=")
        if not equals:
            raise InputError(f"--set takes KEY=VALUE, as in --set refresh=0.5, not {entry!r}")
        given[key.strip()] = _value(text.strip())
    return given


def _value(text: str) -> Any:
    """A TOML value. A bare word needs no quotes."""
    import tomllib

    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text
