"""`study`, `compare` and `report`."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from scenarios.cli.console import Answer, progress, say, warn
from scenarios.cli.flags import play_flags, reading_flags
from scenarios.cli.options import MECHANISM, SET, File, Folder, Group, Keys, Objective, Workers, command

if TYPE_CHECKING:
    import pandas as pd

    from scenarios import Study

# seconds
_WORTH_A_FORECAST = 10
_WORTH_A_HINT = 180
REPLICATIONS: Group = {"replications": (int, "--replications", "N", "Runs of each combination.")}
MEASURES: Group = {
    "measures": (list[str], "--measure", "NAME", "Estimate this value of a run; repeat it. The first one ranks.")
}
CURVES: Group = {"curves": (bool, "--curves/--no-curves", "", "Keep each run's observations; see --observe.")}
CANDIDATES = {
    "mechanisms": (list[str], "--mechanism", "NAME", "Compare only these; repeat it. Default: all built-in ones."),
    "degrees": (list[int], "--d", "N", "Try these degrees; repeat it. Default: 2, the usual one, and twice that."),
}


QUESTION: Group = {
    "setting": (str, "--setting", "KEY", "The number to vary, such as refresh, arrivals.rate or instance.jobs."),
    "between": (tuple[float, float], "--between", "LOW HIGH", "Its least and its greatest value."),
    "event": (str, "--event", "NAME", "A yes-or-no value of a run, such as backlog_grows. Default: converged."),
    "share": (float, "--share", "X", "The part of the runs in which it is to hold. Default: 0.5."),
    "precision": (float, "--precision", "X", "Stop at this relative half-width of the interval. Default: 0.05."),
    "replications": (int, "--replications", "N", "The most runs of each combination. Default: 1000."),
}
Scheduler = Annotated[str | None, Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")]


@contextmanager
def _counting(out: Path | None, replications: Any = None, hint: str = "") -> Iterator[Any]:
    """Show progress, with the `hint` if it is slow. A race or a search has no known end, and gives no `replications`.

    Once every combination has had one run, say how long all will take, if that is long.
    """
    from machines.compiler import loading_seconds

    start: tuple[float, int] | None = None  # the time, and the runs that were stored already
    has_forecast = False

    def count(done: int, total: int) -> None:
        nonlocal start, has_forecast
        now = time.monotonic() - loading_seconds()
        began, stored = start = start or (now, done)
        if replications is None:
            show(f"{done:,} runs so far", None)
            return
        left = (now - began) * (total - done) / max(done - stored, 1)
        if not has_forecast and done - stored >= total // replications:
            has_forecast = True
            if left > _WORTH_A_FORECAST:
                say(f"This will take about {timedelta(seconds=round(left))} more. Fewer --replications are quicker.")
        show(f"{done:,} of {total:,} runs{hint if left > _WORTH_A_HINT else ''}", done / total)

    try:
        with progress() as show:
            yield count
    except KeyboardInterrupt:
        if out:
            say(f"The rows so far are in {out}, and the same command resumes the study.")
        raise


@command(REPLICATIONS, MEASURES, CURVES, MECHANISM, play_flags, SET, reading_flags)
def study(given: Keys, file: File, out: Folder = None, workers: Workers = None, scheduler: Scheduler = None) -> Answer:
    """Run a sweep of settings many times.

    With --out, each row is stored as it comes, and the same command resumes or extends the study. So does giving its
    folder as FILE.
    """
    return _study(given, file, out, workers, scheduler, searches=False)


@command(QUESTION, MECHANISM, play_flags, SET, reading_flags)
def threshold(
    given: Keys, file: File, out: Folder = None, workers: Workers = None, scheduler: Scheduler = None
) -> Answer:
    """Find the value of a setting at which half of the runs converge.

    As in: coordsim threshold jobs.csv --setting refresh --between 0.05 2 --horizon auto
    """
    return _study(given, file, out, workers, scheduler, searches=True)


def _study(given: Keys, file: Path, out: Path | None, workers: int | None, scheduler: Any, searches: bool) -> Answer:
    from scenarios.cli.sources import folder, scenario
    from scenarios.scenario import THRESHOLD_KEYS
    from scenarios.studies.planning.plan import Plan
    from scenarios.studies.planning.sweep import combinations
    from scenarios.studies.running import threshold as search
    from scenarios.studies.running.study import carry_out
    from scenarios.studies.storing.store import stored_changes
    from sim.storage.runs import DATABASE

    if (file / DATABASE).is_file():
        return _resume(given, file, out, workers, scheduler)
    with scenario(file, given) as keys:
        asked = {key: keys.pop(key) for key in THRESHOLD_KEYS if key in keys}
        searches = searches or bool(asked)
        replications = keys.pop("replications", search.REPLICATIONS if searches else 1)
        sweep = keys.pop("sweep", {})
        out = folder(keys, out)
        measures = keys.pop("measures", None)
        curves = keys.pop("curves", False)
        cells = combinations(sweep, stored_changes(out))
        if searches:
            plan = search.plan_search(keys, cells, curves, measures, **asked)
        else:
            plan = Plan(keys, cells, curves, measures=measures)
        plan.inputs.add(str(file))
    replaced = [key for key in given if key in plan.combinations[0].changes]
    warn(*plan.warnings, *(f"the sweep replaces the option {key!r}" for key in replaced))
    if not out:
        warn("without --out, the rows are not kept")
    with _counting(out, None if searches else replications) as show:
        schedule = search.Searching(plan) if searches else None
        found = carry_out(plan, replications, out, workers, scheduler, show, brief=True, schedule=schedule)
    return _study_answer(found, out)


def _resume(given: Keys, folder: Path, out: Path | None, workers: int | None, scheduler: Any) -> Answer:
    from machines import InputError
    from scenarios.readers import located
    from scenarios.scenario import THRESHOLD_KEYS
    from scenarios.studies.running.resuming import Resumed
    from scenarios.studies.storing.repeating import SCENARIO

    if asked := [key for key in THRESHOLD_KEYS if key in given and key != "precision"]:
        raise InputError(f"a study resumes as it was, so it takes no --{asked[0]}. Give {folder / SCENARIO} instead")
    if out and out.resolve() != folder.resolve():
        raise InputError(f"a study resumes in its own folder. To repeat it in {out}, give {folder / SCENARIO}")
    with located(folder):
        resumed = Resumed(folder, given)
    warn(*resumed.plan.warnings)
    with _counting(folder, None if resumed.schedule else resumed.replications) as show:
        return _study_answer(resumed.play(workers, scheduler, show), folder)


def _study_answer(found: "Study", out: Path | None) -> Answer:
    if found.failed:
        warn(f"{found.failed:,} of {len(found.runs):,} runs failed; the column 'error' says why")
    written = f"\nWritten to {out}; open {out / 'report.html'}" if out else ""
    data: Keys = {"runs": len(found.runs), "failed": found.failed}
    return Answer(f"{found}{written}", data | ({"thresholds": _records(found.thresholds)} if found._search() else {}))


@command(REPLICATIONS, MEASURES, CANDIDATES, play_flags, SET, reading_flags)
def compare(
    given: Keys,
    file: File,
    race: Annotated[bool, Option("--race", help="Much quicker: drop candidates that are surely far behind.")] = False,
    out: Folder = None,
    objective: Objective = "max",
    workers: Workers = None,
) -> Answer:
    """Compare mechanisms and degrees on one workload.

    Ctrl-C gives the ranking so far.
    """
    from scenarios.cli.account import tell_reading
    from scenarios.cli.sources import scenario, single
    from scenarios.studies.running.comparison import REPLICATIONS, Comparison

    choices: Keys = {key: given.pop(key) for key in CANDIDATES if key in given}
    choices |= {"objective": objective, "race": race}
    with scenario(file, given) as keys:
        settings = {key: value for key, value in single(keys).items() if key not in ("mechanism", "d")}
        comparison = Comparison(
            settings.pop("instance", None), settings, measures=keys.get("measures"), out=out, **choices
        )
        tell_reading(comparison.sample)
        warn(*comparison.plan.idle.values())
        replications = keys.get("replications", REPLICATIONS)
        try:
            with _counting(out) if race else _counting(out, replications, " (--race is much quicker)") as show:
                found = comparison.play(replications, workers, show)
        except KeyboardInterrupt as interrupt:
            if not hasattr(interrupt, "study") or not interrupt.study._answer().sentences:
                raise
            say("interrupted; this is the ranking so far")
            return _comparison_answer(interrupt.study, "")._replace(status=130)
    written = f"Written to {out}; open {out / 'report.html'}" if out else "Add --out DIR for the page and the runs."
    return _comparison_answer(found, written)


def _comparison_answer(found: "Study", last_line: str) -> Answer:
    from scenarios.studies.running.comparison import advice
    from sim import statistics

    measures = dict.fromkeys([*found._measures(), *statistics.MEASURES, "max_completion_time", "makespan"])
    text = advice(found)
    answer = found._answer()
    sentences, _, dropped = text.partition("\n\n")
    notes = [f"{label}: {note}" for label, note in found._notes() if note not in text]
    paragraphs = [sentences, found._ranking(answer), dropped, "\n".join([found._lead(), *notes, last_line]).strip()]
    data = {"rows": _records(found.table(list(measures))), "advice": text}
    if answer.race:
        data["dropped"] = _records(found.dropped)
    return Answer("\n\n".join(filter(None, paragraphs)), data)


def _records(table: "pd.DataFrame") -> list[Any]:
    return table.astype(object).where(table.notna(), None).to_dict("records")


@command(MEASURES)
def report(given: Keys, folder: Annotated[Path, Argument(metavar="DIR", help="A stored run or study.")]) -> Answer:
    """Write report.html from stored results."""
    from machines import InputError
    from scenarios.studies.planning.measures import check_measures
    from scenarios.studies.results import Study
    from scenarios.studies.running.folder import check_study_folder, write_report, write_runs
    from scenarios.studies.storing.store import reading
    from sim import load_run
    from sim.presentation.report.run_page import run_page
    from sim.storage.files import replacing, write_page
    from sim.storage.ownership import check_replaceable, is_page
    from sim.storage.runs import DATABASE, REPORT, SUMMARY

    measures = given.get("measures", ())
    if (folder / DATABASE).is_file():
        with reading(folder) as store:
            measures, _ = check_measures(measures, list(store.facts().get("functions", ())))
            check_study_folder(folder, curves=store.facts().get("curves", False))
            write_runs(store, folder)
            write_report(Study.read(store, brief=True, measures=measures), folder)
    elif not (folder / SUMMARY).is_file():
        raise InputError(f"{folder} is not a folder that holds a run ({SUMMARY}) or a study ({DATABASE})")
    elif measures:
        raise InputError(f"--measure is for a study, and {folder} holds a single run")
    else:
        check_replaceable(folder / REPORT, is_page)
        with replacing(folder / REPORT) as scratch:
            write_page(scratch, run_page(load_run(folder)))
    return Answer(f"Written to {folder / REPORT}", {"report": str((folder / REPORT).absolute())})
