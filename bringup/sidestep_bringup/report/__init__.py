"""Reports: single HTML files that work offline."""

from sidestep_bringup.report.runs import write_report

__all__ = ["write_report"]
