"""Scenarios, the simulator and its reports. docs/guides/python.md shows them in use.

Each name is imported on first use, so that the command and the launch files start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sidestep_bringup.report import write_report, write_results
    from sidestep_bringup.results import Run
    from sidestep_bringup.run.simulator import simulate
    from sidestep_bringup.scenario import Scenario, change, load_scenario

__all__ = ["Run", "Scenario", "change", "load_scenario", "simulate", "write_report", "write_results"]

_MODULES = {
    "Run": "results",
    "Scenario": "scenario",
    "change": "scenario",
    "load_scenario": "scenario",
    "simulate": "run.simulator",
    "write_report": "report",
    "write_results": "report",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
