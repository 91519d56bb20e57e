"""A filter for a law's state.

Each frame moves the obstacles by its noise, and a stiff law would pass that on.
"""

import numpy as np

from sidestep_controllers.interface.checks import per_joint
from sidestep_controllers.interface.declaration import PerJoint
from sidestep_controllers.interface.state import LawState
from sidestep_description.common import Array
from sidestep_description.linalg import kernel

_NOTHING = 1e-9  # the filter ends exactly, and never computes with subnormal numbers


class LowPass(LawState):
    """1 / (1 + s·lag/2)², for one number a joint."""

    first: PerJoint
    second: PerJoint

    @kernel
    def step(self, x: Array, lag: float, dt: float) -> Array:
        """The output, `dt` s on. With a `lag` of 0 s that is `x`."""
        first, second, share = self.first, self.second, dt / (dt + max(lag, 0.0) / 2)
        per_joint(x, len(first))
        out = np.empty(len(first))
        for j in range(len(first)):
            first[j] += share * (x[j] - first[j])
            second[j] += share * (first[j] - second[j])
            if abs(first[j]) + abs(second[j]) < _NOTHING:
                first[j], second[j] = 0.0, 0.0
            out[j] = second[j]
        return out
