"""A trajectory controller's cycles in a ROS 1 or ROS 2 bag: sidestep's, or the stock controller's."""

import math
import re
from array import array
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sidestep_bringup.logs.status import with_status
from sidestep_bringup.plans import Bag, open_bag, stamp
from sidestep_controllers.sidecar.flight import About, FlightRecord
from sidestep_description.common import Array, InputError, suggest

MOST_CYCLES = 2_000_000
_STATES = re.compile(r"/JointTrajectoryControllerState$")
_FEEDBACK = re.compile(r"/FollowJointTrajectory_?(Action)?Feedback(Message)?$")
_OWNER = re.compile(r"/(controller_state|state|follow_joint_trajectory/(_action/)?feedback)$")


def read_bag(path: Path, controller: str | None) -> FlightRecord:
    with open_bag(path) as bag:
        topics = {_OWNER.sub("", t): t for kind in (_FEEDBACK, _STATES) for t in bag.topics_like(kind)}
        if not topics:
            raise InputError(
                "no topic has a JointTrajectoryControllerState, or the bag does not define that type; record "
                "/CONTROLLER/controller_state, which has the commands beside the positions"
            )
        if controller:
            names = list(topics)
            topics = {
                n: t for n, t in topics.items() if controller.strip("/") in (n.strip("/"), t.strip("/"))
            }
            if not topics:
                raise InputError(f"there is no controller '{controller}'; {suggest(controller, names)}")
        found = {name: _cycles(bag, topic) for name, topic in topics.items()}
        moved = [name for name, (_, columns, _) in found.items() if _moves(columns["reference"])]
        if len(names := moved or list(found)) > 1:
            raise InputError(
                f"it has several controllers; choose one with --controller: {' or '.join(names)}"
            )
        joints, columns, recorded = found[names[0]]
        about = About(joints=joints, controller=names[0], urdf=_description(bag, names[0]))
        return with_status(bag, FlightRecord(about, columns), recorded)


def _moves(reference: Array) -> bool:
    return bool((np.abs(np.diff(reference, axis=0)) > 0).any())


def _cycles(bag: Bag, topic: str) -> tuple[list[str], dict[str, NDArray[Any]], Array]:
    """The joints, the columns, and when each message was recorded."""
    if bag.count(topic) > MOST_CYCLES:
        raise InputError(
            f"{topic} has more than {MOST_CYCLES:,} messages; cut the bag with `ros2 bag convert`"
        )
    joints: list[str] = []
    vectors, numbers, by_position = array("d"), array("d"), True
    for recorded, message in bag.messages(topic):
        state = message if hasattr(message, "joint_names") else message.feedback
        reference, measured = _point(state, "reference", "desired"), _point(state, "feedback", "actual")
        names = list(state.joint_names)
        if not names or len(measured.positions) != len(names) or sorted(names) != sorted(joints or names):
            continue
        joints, output = joints or names, _point(state, "output", "desired", "reference")
        by_position &= len(output.positions) > 0 or not (len(output.velocities) or len(output.effort))
        order = slice(None) if names == joints else [names.index(name) for name in joints]
        for values in (reference.positions, output.positions, measured.positions, measured.velocities):
            whole = np.asarray(values, float)[order] if len(values) == len(names) else None
            vectors.extend([math.nan] * len(names) if whole is None else whole.tolist())
        clock = reference.time_from_start.sec + 1e-9 * reference.time_from_start.nanosec
        numbers.extend((stamp(state.header, recorded), recorded, clock))
    t, recorded_at, clocks = np.reshape(numbers, (-1, 3)).T
    fields = np.reshape(vectors, (len(t), 4, len(joints))).transpose(1, 0, 2)
    columns = dict(zip(("reference", "command", "position", "velocity"), fields, strict=True))
    if by_position and np.isnan(columns["command"]).all():  # a controller that leaves `output` empty
        columns["command"] = columns["reference"]
    if not by_position:
        del columns["command"]
    return joints, columns | {"t": t, "trajectory_time": clocks}, recorded_at


def _point(state: Any, *names: str) -> Any:
    """ROS 1 and the action say desired and actual. Humble has both pairs of names, and may fill either."""
    points = [getattr(state, name) for name in names if hasattr(state, name)]
    return next((p for p in points if len(p.positions) or len(p.velocities) or len(p.effort)), points[0])


def _description(bag: Bag, controller: str) -> str:
    """The robot_description that is nearest to the controller, or an empty string."""
    topics = [topic for topic in bag.topics("String") if topic.endswith("robot_description")]
    topics.sort(key=lambda topic: (controller.startswith(topic.rpartition("/")[0] + "/"), len(topic)))
    return str(bag.first(topics[-1]).data) if topics else ""
