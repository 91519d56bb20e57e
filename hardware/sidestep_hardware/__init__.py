"""Drivers: what stands between the controllers and a simulated or real arm."""

from sidestep_hardware.driver import SCALING, Arm, Driver, JointState

__all__ = ["SCALING", "Arm", "Driver", "JointState"]
