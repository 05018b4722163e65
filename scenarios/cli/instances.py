"""`inspect` and `generate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from scenarios.cli.console import Answer, warn
from scenarios.cli.flags import reading_flags, seed_flags
from scenarios.cli.options import File, Group, Keys, command

if TYPE_CHECKING:
    from machines import Instance

_GENERATORS = "uniform, identical, related, restricted, job-correlated, machine-correlated, braun or sparse."
OPTIONS: Group = {"set": (list[str], "--set", "KEY=VALUE", "An option of the generator, as in --set high=1000.")}


@command(reading_flags)
def inspect(given: Keys, file: File) -> Answer:
    """Show how a file is understood."""
    from scenarios.cli.account import column_table, pinning_options
    from scenarios.cli.sources import scenario, single
    from scenarios.readers import understand
    from scenarios.readers.draft import ACCOUNTS
    from scenarios.readers.options import Reading
    from scenarios.scenario import instance_of, kind_of, merged

    with scenario(file, given) as keys:
        if file.exists() and kind_of(file) == "instance":
            instance, layout = understand(file, Reading.read(merged({}, given).get("instance", {})))
        else:
            instance = instance_of(single(keys))
            layout = kind_of(file) if file.exists() else "catalog"
    warn(*instance.warnings)
    text, data, _ = _described(instance, str(file), layout)
    if account := ACCOUNTS.get(instance):
        options = pinning_options(account, keys["instance"] if isinstance(keys["instance"], dict) else {})
        text += f"\n\n{column_table(account.columns)}\n\nThese options pin this reading: {options}"
        columns = [dict(zip(("name", "values", "use"), row, strict=True)) for row in account.columns]
        data |= {"columns": columns, "options": options}
    return Answer(text, data)


@command(seed_flags, OPTIONS)
def generate(
    given: Keys,
    generator: Annotated[str, Argument(metavar="GENERATOR", help=_GENERATORS)],
    jobs: Annotated[int, Option("--jobs", metavar="N")],
    machines: Annotated[int, Option("--machines", metavar="N")],
    out: Annotated[Path, Option("--out", metavar="FILE", help="A .csv, .json, .npy or .npz file.")],
) -> Answer:
    """Write a random instance to a file."""
    from scenarios.generators import prepare_generator
    from scenarios.writers import check_destination, write_instance

    suffix = check_destination(out)
    instance = prepare_generator(generator, {**given, "jobs": jobs, "machines": machines})(0)
    write_instance(instance, out)
    return _described(instance, str(out), suffix[1:])


def _described(instance: "Instance", file: str, layout: str) -> Answer:
    from sim.text import as_text, counted, duration, grid, number

    def span(low: float, high: float) -> str:
        return f"from {duration(low, instance._in_seconds)} to {duration(high, instance._in_seconds)}"

    arrivals = instance.arrivals
    weights = instance._weights
    forbidden = instance._entries - instance._allowed
    least = instance.least.min()
    most = instance._longest
    first_rows = instance._form.rows(0, 5)
    jobs = instance.job_names or range(instance.jobs)
    machines = instance.machine_names or range(instance.machines)
    corner = [[str(jobs[job])[:30], *map(number, row)] for job, row in enumerate(first_rows[:, :6])]
    rows = [
        ("format", layout),
        ("size", f"{counted(instance.jobs, 'job')} × {counted(instance.machines, 'machine')}"),
        *((what, _some(names)) for what, names in (("jobs", instance.job_names), ("machines", instance.machine_names))),
        ("forbidden", f"{counted(forbidden, 'pair')} ({forbidden / instance._entries:.1%})"),
        ("times", span(least, most)),
        *([] if arrivals is None else [("arrivals", span(arrivals.min(), arrivals.max()))]),
        *([] if weights is None else [("weights", f"from {number(weights.min())} to {number(weights.max())}")]),
        ("lower bound", f"{duration(instance.lower_bound, instance._in_seconds)} on the optimal makespan"),
        *(("warning", text) for text in instance.warnings),
        (
            "first entries" + (" (s)" if instance._in_seconds else ""),
            grid(["", *(str(name)[:18] for name in machines[:6])], corner),
        ),
    ]
    data = {"file": file, "format": layout, "jobs": instance.jobs, "machines": instance.machines}
    names = {"job_names": instance.job_names, "machine_names": instance.machine_names}
    facts = {"forbidden_pairs": forbidden, "min_time": least, "max_time": most, "lower_bound": instance.lower_bound}
    rest = {"has_arrivals": arrivals is not None, "warnings": instance.warnings}
    return Answer(as_text(file, rows), data | names | facts | rest)


def _some(names: tuple[str, ...] | None) -> str:
    if names is None:
        return "no names"
    return ", ".join(names if len(names) <= 8 else (*names[:5], "…", *names[-2:]))
