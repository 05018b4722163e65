"""`study`, `compare` and `report`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from scenarios.cli.console import Answer, progress, say, warn
from scenarios.cli.options import MECHANISM, PLAY, READING, SET, File, Folder, Group, Keys, Workers, command

REPLICATIONS: Group = {"replications": (int, "--replications", "N", "Runs of each combination.")}
CANDIDATES: Group = {
    "mechanisms": (list[str], "--mechanism", "NAME", "Compare only these; repeat it. Default: all built-in ones."),
    "degrees": (list[int], "--d", "N", "Try these degrees; repeat it. Default: 2, the usual one, and twice that."),
}


@contextmanager
def _counting(out: Path | None) -> Iterator[Any]:
    try:
        with progress() as show:
            yield lambda done, total: show(f"{done:,} of {total:,} runs", done / total)
    except KeyboardInterrupt:
        if out:
            say(f"The rows so far are in {out}, and the same command resumes the study.")
        raise


@command(REPLICATIONS, MECHANISM, PLAY, SET, READING)
def study(
    given: Keys,
    file: File,
    out: Folder = None,
    workers: Workers = None,
    scheduler: Annotated[str | None, Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
) -> Answer:
    """Run a sweep of settings many times.

    With --out, each row is stored as it comes, and the same command resumes or extends the study.
    """
    from scenarios.cli.sources import folder, scenario
    from scenarios.studies.plan import Plan
    from scenarios.studies.results import Study
    from scenarios.studies.running import carried_out
    from scenarios.studies.sweep import combinations

    with scenario(file, given) as keys:
        replications, cells = keys.pop("replications", 1), combinations(keys.pop("sweep", {}))
        out = folder(keys, out)
        plan = Plan(keys, cells)
    warn(*plan.warnings, *(f"the sweep replaces the option {key!r}" for key in given if key in cells[0].changes))
    if not out:
        warn("without --out, the rows are not kept")
    with _counting(out) as show, carried_out(plan, replications, out, workers, scheduler, show) as store:
        found = Study.read(store, brief=True)
    if found.failed:
        warn(f"{found.failed:,} of {len(found.runs):,} runs failed; the column 'error' says why")
    written = f"\nWritten to {out}; open {out / 'report.html'}" if out else ""
    return Answer(f"{found}{written}", {"runs": len(found.runs), "failed": found.failed})


@command(REPLICATIONS, CANDIDATES, PLAY, SET, READING)
def compare(given: Keys, file: File, out: Folder = None, workers: Workers = None) -> Answer:
    """Compare mechanisms and degrees on one workload."""
    from scenarios.cli.sources import scenario, single
    from scenarios.studies import comparison
    from sim.statistics import MEASURES

    candidates = {key: given.pop(key) for key in CANDIDATES if key in given}
    with scenario(file, given) as keys, _counting(out) as show:
        settings = candidates | {key: value for key, value in single(keys).items() if key not in ("mechanism", "d")}
        replications = keys.get("replications", comparison.REPLICATIONS)
        found = comparison.compare(**settings, replications=replications, out=out, workers=workers, progress=show)
    table, advice = found.table((*MEASURES, "max_completion_time", "makespan")), comparison.advice(found)
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    written = f"Written to {out}; see {out / 'comparison.png'}" if out else "Add --out DIR for the figure and the runs."
    return Answer(f"{found}\n\n{advice}\n{written}", {"rows": rows, "advice": advice})


@command()
def report(folder: Annotated[Path, Argument(metavar="DIR", help="A stored run or study.")]) -> Answer:
    """Write report.html from stored results."""
    from machines import InputError
    from scenarios.studies.results import write_report, write_runs
    from scenarios.studies.store import reading
    from sim import load_run
    from sim.presentation.report.run_page import run_page
    from sim.storage.files import replacing, write_page
    from sim.storage.runs import DATABASE, REPORT, SUMMARY

    if (folder / DATABASE).is_file():
        with reading(folder) as store:
            write_runs(store, folder)
            write_report(store, folder)
    elif (folder / SUMMARY).is_file():
        with replacing(folder / REPORT) as scratch:
            write_page(scratch, run_page(load_run(folder)))
    else:
        raise InputError(f"{folder} is not a folder that holds a run ({SUMMARY}) or a study ({DATABASE})")
    return Answer(f"Written to {folder / REPORT}", {"report": str((folder / REPORT).absolute())})
