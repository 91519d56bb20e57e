"""The process in which sidestep/System runs a driver."""

from sidestep_hardware.sidecar.host import run
from sidestep_hardware.sidecar.settings import BUNDLED, find_driver
from sidestep_hardware.sidecar.system import System

__all__ = ["BUNDLED", "System", "find_driver", "run"]
