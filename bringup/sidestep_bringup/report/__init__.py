"""Reports: single HTML files that work offline."""

from sidestep_bringup.report.runs import write_report, write_results

__all__ = ["write_report", "write_results"]
