"""The released path of `encounters`."""

from sidestep_bringup.scenario import encounters

__all__ = ["encounters"]
