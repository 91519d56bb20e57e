"""The released path of `encounters`."""

from sidestep_bringup.scenario.encounters import encounters

__all__ = ["encounters"]
