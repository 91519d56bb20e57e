"""The states of the joints that the arm does not command."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from sidestep_description.model import Robot
from sidestep_vision.camera.joint_history import JointHistory

_STALE = 0.5  # s from an image to the nearest state; a gripper's often come slowly


class OtherJoints:
    """Each may have a publisher and a rate of its own."""

    def __init__(self, robot: Robot) -> None:
        self._histories = {joint.name: JointHistory([joint]) for joint in robot.others.joints}

    def add(self, stamp: float, states: Iterable[tuple[str, float]]) -> None:
        """Names that are not such joints' are passed over."""
        for name, value in states if self._histories else ():
            if name in self._histories and math.isfinite(value):
                self._histories[name].add(stamp, np.array([value]))

    def at(self, stamp: float) -> dict[str, float]:
        """Those that are known."""
        found = ((name, history.at(stamp, _STALE)) for name, history in self._histories.items())
        return {name: float(q[0]) for name, q in found if q is not None}


def unknown_joints(robot: Robot, known: Mapping[str, float]) -> str:
    """The warning for joints that move a shape and are not `known`; or ""."""
    names = (*robot.joint_names, *(joint.name for joint in robot.others.joints))
    bodies, first = (*robot.bodies, *robot.others.bodies), len(robot.bodies)
    movers = set()
    for body in {shape.body for shape in robot.others.shapes}:
        while body >= first:
            movers.add(bodies[body].joint)
            body = bodies[body].parent
    missing = [names[k] for k in sorted(movers) if k >= len(robot.joints) and names[k] not in known]
    if not missing:
        return ""
    return (
        f"has no state of {', '.join(missing)}: a finger that they move counts as the arm over its whole "
        "range, and anything larger as an obstacle"
    )
