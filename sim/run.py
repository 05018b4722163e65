"""The result of a simulation, which prints and saves itself."""

from os import PathLike

from sim.presentation import narration
from sim.records.run_record import RunRecord
from sim.storage.runs import read_run, write_run
from sim.text import Displayed, Rows


class Run(RunRecord, Displayed):
    """One run. `docs/outputs.md` defines each value. One that does not apply to the run is None."""

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the summary, the tables, the pictures and the report. Earlier files stay until all are ready."""
        write_run(self, folder)

    def _title(self) -> str:
        return narration.title(self)

    def _rows(self) -> Rows:
        return narration.facts(self)


def load_run(folder: str | PathLike[str]) -> Run:
    """Open a stored run.

    Args:
        folder: Where `Run.save` or `coordsim run --out` stored it.

    Returns:
        The run, with its trace.
    """
    return Run(**vars(read_run(folder)))
