"""The released path of `simulate`."""

from sidestep_bringup.run.simulator import simulate

__all__ = ["simulate"]
