"""Checking a cell before anyone goes near it: what its cameras cannot see, and what its plan asks."""

from sidestep_bringup.check.coverage import NEAR, Coverage
from sidestep_bringup.check.findings import Findings, check_cell
from sidestep_bringup.check.layout import Eye, from_scenario, read_layout

__all__ = ["NEAR", "Coverage", "Eye", "Findings", "check_cell", "from_scenario", "read_layout"]
