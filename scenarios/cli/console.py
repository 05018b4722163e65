"""What commands print, and where: the answer to standard output, and all else to standard error."""

import functools
import json
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from datetime import timedelta
from typing import Any, NamedTuple, NoReturn

import typer

Show = Callable[[str, float | None], None]
_QUIET_SECONDS = 2.0
_LINE_SECONDS = 10.0
_WORTH_TELLING = 1.0


class Answer(NamedTuple):
    text: str
    data: dict[str, Any]
    status: int = 0


def say(text: str) -> None:
    from sim.text import printable

    with suppress(OSError):  # a remark that cannot be shown must not cost the answer
        print(printable(text), file=sys.stderr, flush=True)


def warn(*texts: str) -> None:
    for text in texts:
        say(f"warning: {text}")


def guard_streams() -> None:
    """A closed standard stream must not hand its number to a file that is opened later."""
    for number, name in ((1, "stdout"), (2, "stderr")):
        if getattr(sys, name) is None:
            os.dup2(os.open(os.devnull, os.O_WRONLY), number)
            setattr(sys, name, os.fdopen(number, "w"))


def give_up_output(error: OSError) -> NoReturn:
    """Standard output is full, or its reader has gone. Results in a folder are whole all the same."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python would try again as it exits
    if not isinstance(error, BrokenPipeError):
        say(f"error: cannot write to standard output: {error.strerror}")
    sys.exit(1)


def leave_solver_behind(status: Any) -> None:
    """After Ctrl-C, HiGHS may still be at work in a thread, and would abort if its library were unloaded beneath it."""
    deadline = sys.modules.get("sim.exact.deadline")
    if deadline and deadline.solver_is_running():
        os._exit(status or 0)


def answer(work: Callable[[], Answer], as_json: bool) -> None:
    """Print what `work` returns. Bad input exits with status 2."""
    from machines import InputError
    from sim.text import plain, printable

    try:
        with _output_held(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: warn(str(message))
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            with _compiling_told():
                result = work()
    except (InputError, MemoryError) as error:
        say(f"error: {error}" if isinstance(error, InputError) else f"error: there is not enough memory. {error}")
        raise typer.Exit(2) from None
    except KeyboardInterrupt:
        say("interrupted")
        raise typer.Exit(130) from None
    text = json.dumps(plain(result.data), allow_nan=False) if as_json else printable(result.text)
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding), flush=True)
    if result.status:
        raise typer.Exit(result.status)


@contextmanager
def _output_held() -> Iterator[None]:
    """HiGHS, workers and a user's own code may all print. Send that to standard error."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        from machines.compiler.interpreter import flush_c_streams

        flush_c_streams()
        os.dup2(saved, 1)
        os.close(saved)


@contextmanager
def _compiling_told() -> Iterator[None]:
    """Say so only once compiling has gone on for a while, since a formula or a small kernel is ready in a moment."""
    from machines.compiler import on_compiling

    text = "Compiling kernels for this computer. That takes some seconds, and they are kept for next time."
    tell = functools.cache(lambda: say(text))
    with on_compiling(lambda seconds: tell() if seconds > _WORTH_TELLING else None):
        yield


@contextmanager
def progress() -> Iterator[Show]:
    """A function of a text and the part that is done. Quick work shows nothing, and a log gets a line now and then."""
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    console = Console(stderr=True)
    origin = None
    due = None
    live = Live(console=console, transient=True, auto_refresh=False, redirect_stdout=False, redirect_stderr=False)

    def show(text: str, part: float | None) -> None:
        nonlocal origin, due
        now = time.monotonic()
        due = due or now + _QUIET_SECONDS
        if origin is None or origin[1] == origin[2] != part:  # time from the first step, which includes starting up
            origin = now, part, origin[2] if origin else part
        if now < due:
            return
        if part and origin[1] is not None and part > origin[1]:
            left = (now - origin[0]) * (1 - part) / (part - origin[1])
            text += f"; about {timedelta(seconds=round(min(left, 1e9)))} left"
        due = now + (0.2 if console.is_terminal else _LINE_SECONDS)
        if console.is_terminal:
            live.start()
            live.update(Text(text), refresh=True)
        else:
            say(text)

    try:
        yield show
    finally:
        live.stop()
