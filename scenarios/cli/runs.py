"""`demo`, `run` and `evaluate`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from scenarios.cli.console import Answer, progress, warn
from scenarios.cli.options import MECHANISM, PLAY, READING, SET, File, Folder, Group, Keys, command

OPTIMUM: Group = {
    "optimum": (bool, "--optimum/--no-optimum", "", "Also find the optimal makespan, and give the ratio to it."),
    "time_limit": (float, "--time-limit", "SECONDS", "The time for --optimum. Default: 60."),
}
DEMO = Path(__file__).parents[1] / "examples" / "demo.toml"


@command(MECHANISM, PLAY, SET)
def demo(given: Keys, out: Folder = None) -> Answer:
    """Run a small bundled example."""
    text, data = _run(DEMO, given, out)
    hint = "Add --out DIR for the pictures and a replay, or try your own table with: coordsim run FILE"
    return Answer(text if out else f"{text}\n\n{hint}", data)


@command(MECHANISM, PLAY, OPTIMUM, SET, READING)
def run(given: Keys, file: File, out: Folder = None) -> Answer:
    """Simulate the owners and the machines.

    Options replace the keys of a scenario file. Ctrl-C keeps what has run.
    """
    return _run(file, given, out)


def _run(file: Path, given: Keys, out: Path | None) -> Answer:
    from machines.errors import require_number
    from scenarios.cli.sources import folder, game, scenario
    from sim import Interrupted, optimum, simulate
    from sim.presentation.narration import facts, title
    from sim.storage.runs import check_run_folder, write_run
    from sim.text import as_text, number

    with scenario(file, given) as keys, progress() as show:
        seconds, against = require_number("time_limit", keys.get("time_limit", 60), 0, above=True), keys.get("optimum")
        if out := folder(keys, out):
            check_run_folder(out)
        instance, mechanism, settings = game(keys)

        def report(time: float, wakes: int, moves: int) -> None:
            show(f"time {number(time, 4)}: {wakes:,} wakes, {moves:,} moves", None)

        try:
            result = simulate(instance, mechanism, progress=report, **settings)
        except Interrupted as interrupt:
            result, against = interrupt.run, False
            warn("interrupted; the result shows the run so far")
    rows, extras = facts(result), dict[str, Any]()
    if against:
        best, latest = optimum(instance, time_limit=seconds), result.max_completion_time
        ratio = None if latest is None else latest / best.lower
        extras = {"optimum": best.summary(), "ratio_to_optimum" if best.proved else "ratio_to_optimum_bound": ratio}
        text = f"The last job ends at {number(ratio, 4)} times {best.denominator} ({number(best.lower)})."
        rows.insert(2, ("optimum", text + " The optimum ignores arrivals." * bool(result.trace.arrivals.any())))
    if result.auditable:
        extras["audit"] = faults = result.audit()
        rows.append(("audit", "\n".join(["FAILED", *faults[:5]]) if faults else "the executed timeline passes"))
    if out:
        write_run(result, out, extras)
        rows.append(("written", f"{out}" + f"; open {out / 'report.html'}" * result.recorded))
    return Answer(as_text(title(result), rows), result.summary() | extras | {"warnings": instance.warnings})


@command(MECHANISM, SET, READING)
def evaluate(
    given: Keys,
    file: File,
    assignment: Annotated[str, Option("--assignment", metavar="0,2,1", help="Each job's machine, counted from 0.")],
) -> Answer:
    """Give the completion times of one assignment."""
    import sim
    from scenarios.cli.sources import game, scenario
    from sim.records.settings import parse_assignment

    with scenario(file, given) as keys:
        instance, mechanism, _ = game(keys)
    result = sim.evaluate(instance, mechanism, parse_assignment(assignment))
    return Answer(str(result), result.summary())
