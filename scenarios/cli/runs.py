"""`demo`, `run` and `evaluate`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Option

from scenarios.cli.console import Answer, progress, warn
from scenarios.cli.flags import play_flags, reading_flags
from scenarios.cli.options import MECHANISM, SET, File, Folder, Group, Keys, command

if TYPE_CHECKING:
    from machines import Instance, Mechanism
    from sim import Run

OPTIMUM: Group = {
    "optimum": (bool, "--optimum/--no-optimum", "", "Also find the optimal makespan, and give the ratio to it."),
    "time_limit": (float, "--time-limit", "SECONDS", "The time for --optimum. Default: 60."),
}
DEMO = Path(__file__).parents[1] / "examples" / "demo.toml"


@command(MECHANISM, play_flags, SET)
def demo(given: Keys, out: Folder = None) -> Answer:
    """Run a small bundled example."""
    text, data, _ = _run(DEMO, given, out)
    hint = "Add --out DIR for the pictures and a replay, or try your own table with: coordsim run FILE"
    return Answer(text if out else f"{text}\n\n{hint}", data)


@command(MECHANISM, play_flags, OPTIMUM, SET, reading_flags)
def run(context: Context, given: Keys, file: File, out: Folder = None) -> Answer:
    """Simulate the owners and the machines.

    Options replace the keys of a scenario file. Ctrl-C keeps what has run.
    """
    return _run(file, given, out, context.meta["command_line"])


def _run(file: Path, given: Keys, out: Path | None, command_line: str = "") -> Answer:
    from machines.errors import require_number
    from scenarios.cli.sources import folder, game, scenario
    from sim.presentation.narration import facts, leads_with_optimum, title
    from sim.storage.runs import check_run_folder, write_run
    from sim.text import as_text

    with scenario(file, given) as keys:
        seconds = require_number("time_limit", keys.get("time_limit", 60), 0, above=True)
        out = folder(keys, out)
        instance, mechanism, settings = game(keys)
        if out:
            check_run_folder(out, instance, bool(settings.get("record", True)), [file])
        result, interrupted = _play(instance, mechanism, settings)
    extras, line = _beside_optimum(result, seconds) if keys.get("optimum") and not interrupted else ({}, "")
    if "ratio_to_optimum" in extras:
        result = replace(result, _optimum=extras["optimum"]["lower"])
    rows = facts(result, command_line)
    if line and not leads_with_optimum(result):
        rows.insert(2, ("optimum", line))
    if result.auditable:
        extras["audit"] = faults = result.audit()
        rows.append(("audit", "\n".join(["FAILED", *faults[:5]]) if faults else "the executed timeline passes"))
    if out:
        write_run(result, out, extras, [file])
        rows.append(("written", f"{out}; open {out / 'report.html'}" if result.recorded else f"{out}"))
    return Answer(as_text(title(result), rows), result.summary() | extras | result._remarks())


def _play(instance: "Instance", mechanism: "Mechanism", settings: Keys) -> tuple["Run", bool]:
    """The run, and whether Ctrl-C cut it short."""
    from sim import Interrupted, simulate
    from sim.text import number

    slow = settings.get("engine", "simpy") == "simpy"
    hint = "; --engine compiled gives the same run faster" if slow else ""
    with progress() as show:

        def report(time: float, wakes: int, moves: int) -> None:
            show(f"time {number(time, 4)}: {wakes:,} wakes, {moves:,} moves{hint}", None)

        try:
            return simulate(instance, mechanism, progress=report, **settings), False
        except Interrupted as interrupt:
            warn("interrupted; the result shows the run so far")
            return interrupt.run, True


def _beside_optimum(result: "Run", seconds: float) -> tuple[dict[str, Any], str]:
    """Keys for the summary, and a line of text. Ctrl-C gives up the optimum, and not the run."""
    from sim import optimum
    from sim.text import number

    if result.cancelled:
        return {}, "It is not sought, since it would be that of all jobs, and some were cancelled."
    try:
        best = optimum(result.instance, time_limit=seconds)
        latest = result.max_completion_time
    except KeyboardInterrupt:
        warn("interrupted; the run is whole, but has no optimum")
        return {}, "The search for it was interrupted."
    ratio = None if latest is None else latest / best.lower
    extras = {"optimum": best.summary(), "ratio_to_optimum" if best.proved else "ratio_to_optimum_bound": ratio}
    text = f"The last job ends at {number(ratio, 4)} times {best.denominator} ({number(best.lower)})."
    return extras, text + (" The optimum ignores arrivals." if result.trace.arrivals.any() else "")


@command(MECHANISM, SET, reading_flags)
def evaluate(
    given: Keys,
    file: File,
    assignment: Annotated[str, Option("--assignment", metavar="0,2,1", help="Each job's machine, counted from 0.")],
) -> Answer:
    """Give the completion times of one assignment, and who could gain."""
    import sim
    from scenarios.cli.sources import game, scenario
    from sim.records.settings import parse_assignment

    with scenario(file, given) as keys:
        instance, mechanism, _ = game(keys, plays=False)
    result = sim.evaluate(instance, mechanism, parse_assignment(assignment))
    return Answer(str(result), result.summary())
