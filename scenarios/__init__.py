"""What the user wants to run: files, generators, scenarios, studies and the command line."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scenarios.assessment import Assessment, assess
    from scenarios.catalog import HARD_INSTANCES
    from scenarios.families import HardInstance, hard_family
    from scenarios.gambit import export
    from scenarios.generators import GENERATORS, generate
    from scenarios.readers import read_instance
    from scenarios.scenario import read_scenario, run_scenario
    from scenarios.studies.results import Study, load_study
    from scenarios.studies.running.comparison import compare
    from scenarios.studies.running.study import study
    from scenarios.studies.running.threshold import threshold
    from scenarios.writers import write_instance

__all__ = [
    "GENERATORS",
    "HARD_INSTANCES",
    "Assessment",
    "HardInstance",
    "Study",
    "assess",
    "compare",
    "export",
    "generate",
    "hard_family",
    "load_study",
    "read_instance",
    "read_scenario",
    "run_scenario",
    "study",
    "threshold",
    "write_instance",
]
_HOMES = (
    "readers",
    "generators",
    "writers",
    "gambit",
    "families",
    "catalog",
    "scenario",
    "studies.results",
    "studies.running.study",
    "studies.running.comparison",
    "studies.running.threshold",
    "assessment",
)


def __getattr__(name: str) -> Any:
    """Import on first use, so that `coordsim --help` does not wait for Numba."""
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := import_module(f"scenarios.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module 'scenarios' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
