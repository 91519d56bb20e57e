"""Checking a cell before anyone goes near it: what its cameras cannot see, and what its plan asks."""

from sidestep_bringup.check.findings import Findings, check_cell
from sidestep_bringup.check.layout import Layout, from_cameras_file, from_scenario, read_layout

__all__ = ["Findings", "Layout", "check_cell", "from_cameras_file", "from_scenario", "read_layout"]
