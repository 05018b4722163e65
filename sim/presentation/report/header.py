"""What the pages of a run have at their top: its outcome, why it did not converge, and the picture of its dynamics."""

from collections.abc import Sequence
from typing import Any

from sim.presentation import diagnosis, labels, narration
from sim.presentation.figures.sheets import as_png, dynamics_sheet, has_dynamics
from sim.presentation.report import DIGITS
from sim.records.run_record import RunRecord


def header(run: RunRecord, notes: Sequence[str], with_picture: bool = True) -> dict[str, Any]:
    return {
        "title": narration.title(run),
        "verdict": narration.verdict(run),
        "diagnosis": diagnosis.rows(run),
        "changed": labels.setting_list(labels.changed_settings(run)),
        "quality": narration.lead(run, DIGITS),
        "rows": [*narration.details(run, DIGITS), *(("note", note) for note in notes)],
        "dynamics": as_png(dynamics_sheet(run)) if with_picture and has_dynamics(run) else None,
    }
