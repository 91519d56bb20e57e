"""Joint states that no arm can have had."""

import math
from collections.abc import Sequence

from sidestep_description.model import Joint

_FACTOR = 2.0  # times the velocity limit
_JITTER = 0.03  # s by which stamps may be bunched
_RETURN = 1.2  # s within which a jump back shows two publishers
_DOUBTED = 1.5  # s for which no state is trusted after that


class Jumps:
    """One jump may be a simulator's reset. A jump there and back is two publishers of the same joints."""

    def __init__(self, joints: Sequence[Joint]) -> None:
        self._joints = joints
        self._last: tuple[float, list[float]] | None = None
        self._left: tuple[float, list[float]] | None = None  # the state before the last jump
        self._returned = -math.inf
        self.message = ""  # of the last jump

    def note(self, stamp: float, q: list[float]) -> bool:
        """Whether the next state, which may be out of order, is out of the reach of the last."""
        last, self._last = self._last, (stamp, q)
        if last is None:
            return False
        elapsed = abs(stamp - last[0])
        reach = _FACTOR * (elapsed + _JITTER)  # s at the velocity limit
        for k, joint in enumerate(self._joints):
            if abs(q[k] - last[1][k]) > reach * joint.velocity < (step := _apart(joint, q[k], last[1][k])):
                left, self._left = self._left, last
                if left and abs(stamp - left[0]) <= _RETURN and _apart(joint, q[k], left[1][k]) < step / 2:
                    self._returned = stamp
                unit = "m" if joint.kind == "prismatic" else "rad"
                cause = (
                    "a second publisher is the likely cause"
                    if self.doubts(stamp)
                    else "were states lost, or is there a second publisher?"
                )
                self.message = (
                    f"'{joint.name}' jumps {'to and fro ' * self.doubts(stamp)}by {step:.3g} {unit} in "
                    f"{elapsed:.3g} s, far beyond its limit of {joint.velocity:.3g} {unit}/s; {cause}"
                )
                return True
        return False

    def doubts(self, stamp: float) -> bool:
        """Whether two publishers were at work at about this time."""
        return abs(stamp - self._returned) <= _DOUBTED


def _apart(joint: Joint, a: float, b: float) -> float:
    gap = abs(a - b)
    return math.pi - abs(gap % math.tau - math.pi) if joint.kind == "continuous" else gap
