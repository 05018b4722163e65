"""The result of a simulation, which prints and saves itself."""

from os import PathLike
from typing import TYPE_CHECKING, Any

from sim.presentation import narration
from sim.records.run_record import RunRecord
from sim.storage.runs import read_run, write_run
from sim.text import Displayed, Rows

if TYPE_CHECKING:
    from sim.presentation.report.cell import Replay


class Run(RunRecord, Displayed):
    """One run. `docs/reference/outputs.md` defines each value. One that does not apply to the run is None."""

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the summary, the tables, the pictures and the report. Earlier files stay until all are ready."""
        write_run(self, folder)

    def plot(self) -> Any:
        """Draw the figure that tells most about this run, and return its axes.

        In `settle` that is the timeline of the equilibrium, or the dynamics if owners herded, did not converge or met
        a change. Otherwise it is the timeline, or the backlog of a long stream.
        """
        from sim.presentation.figures.sheets import most_telling

        return most_telling(self)(self)

    def replay(self) -> "Replay":
        """The report's replay, for a notebook to show in a cell. It needs no server or network."""
        from sim.presentation.report.cell import Replay
        from sim.presentation.report.run_page import run_page

        return Replay(self._title(), run_page(self, in_a_cell=True))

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
