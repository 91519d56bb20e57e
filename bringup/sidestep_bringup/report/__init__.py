"""Reports: single HTML files that work offline.

`calibrate`, `check`, `report` and `segment` import their own pages, which load much that a run does not need.
"""

from sidestep_bringup.report.events import events, mishaps
from sidestep_bringup.report.page import Page
from sidestep_bringup.report.plots import COLOURS, Plot, Series
from sidestep_bringup.report.runs import add_runs, write_report, write_results

__all__ = [
    "COLOURS",
    "Page",
    "Plot",
    "Series",
    "add_runs",
    "events",
    "mishaps",
    "write_report",
    "write_results",
]
