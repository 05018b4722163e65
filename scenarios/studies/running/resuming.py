"""Resuming a study from its folder alone. What is stored there never chooses code to run."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from scenarios.plugins import without_code
from scenarios.scenario import merged
from scenarios.studies.planning.plan import Plan
from scenarios.studies.planning.question import Question
from scenarios.studies.planning.sweep import Combination
from scenarios.studies.results import Study
from scenarios.studies.running.comparison import draw_comparison
from scenarios.studies.running.folder import COMPARISON, check_study_folder
from scenarios.studies.running.race import Racing
from scenarios.studies.running.study import Progress, Schedule, carry_out
from scenarios.studies.running.threshold import Searching
from scenarios.studies.storing.repeating import instance_file
from scenarios.studies.storing.store import reading


class Resumed:
    """The `changes` may give more replications, or the user's code again."""

    def __init__(self, folder: Path, changes: Mapping[str, Any]) -> None:
        with reading(folder) as store:
            facts = store.facts()
        keys, cells = without_code([facts["keys"], facts["cells"]])
        if (copy := instance_file(facts)) and (folder / copy).is_file() and not _is_at_hand(keys["instance"]):
            keys["instance"] = str((folder / copy).absolute())
        functions = facts.get("functions", {})
        keys = merged(keys, changes)
        names = keys.pop("measures", facts.get("measures", []))
        self.replications = keys.pop("replications", facts["replications"])
        self._folder = folder
        self._compared = facts.get("compared", (folder / COMPARISON).exists())
        question = facts.get("question") and Question(**facts["question"])
        if question:
            question = replace(question, precision=keys.pop("precision", question.precision))
        self.plan = Plan(
            keys,
            [Combination(cell["labels"], cell["changes"]) for cell in cells],
            keys.pop("curves", facts.get("curves", False)),
            gives_up=self._compared or bool(facts.get("race")),
            measures=[functions, *(name for name in names if name not in functions)],
            question=question,
        )
        self.schedule: Schedule | None = Searching(self.plan) if self.plan.question else None
        if facts.get("race"):
            self.schedule = Racing(self.plan, facts["race"]["measure"])

    def play(self, workers: int | None, scheduler: Any, progress: Progress) -> Study:
        check_study_folder(self._folder, pictures=[COMPARISON] if self._compared else [])
        found = carry_out(
            self.plan, self.replications, self._folder, workers, scheduler, progress, False, self.schedule
        )
        if self._compared and found.failed < len(found.runs):
            draw_comparison(found, self._folder / COMPARISON)
        return found


def _is_at_hand(instance: Any) -> bool:
    """Whether the stored key still gives the instance, which it does not for an object or a file that is gone."""
    path = instance.get("path") if isinstance(instance, Mapping) else instance
    return Path(path).exists() if isinstance(path, str) else "custom" not in str(instance)
