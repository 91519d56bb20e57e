"""What the law sees and does, for RViz."""

from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from sidestep_controllers.controller import PLACED
from sidestep_controllers.step.status import Reason
from sidestep_description import Robot
from sidestep_description.common import Array
from sidestep_description.kinematics import sphere_centres, tool_pose

_ARROW_TIME = 0.5  # s; the arrow shows how far the repulsion would move the tool in this time
_MOST_OBSTACLES = 500


def markers(robot: Robot, snapshot: Any, obstacles: Array, shield: bool) -> MarkerArray:
    """The collision spheres, from green to red with their risk; the tool's repulsion; and the obstacles."""
    centres, found = sphere_centres(robot, snapshot["command.q"]), []
    risks = np.pad(np.nan_to_num(snapshot["risk"]), (0, len(centres)))
    for i, radius in enumerate(robot.control_points.radii):
        risk = float(np.clip(risks[i], 0, 1))
        colour = (min(2 * risk, 1.0), min(2 - 2 * risk, 1.0), 0.1, 0.15 + 0.5 * risk)
        found.append(ball := _marker(robot, "control_points", Marker.SPHERE, 2 * float(radius), colour))
        ball.id, ball.pose.position = i, _point(centres[i])

    tool, push = (
        tool_pose(robot, snapshot["command.q"])[:3, 3],
        snapshot["accepted.answer.repulsion"] * _ARROW_TIME,
    )
    arrow = _marker(robot, "repulsion", Marker.ARROW, 0.02, (0.1, 0.5, 1.0, 1.0))
    arrow.scale.y, arrow.scale.z = 0.04, 0.0
    if np.linalg.norm(push) > 1e-3:
        arrow.points = [_point(tool), _point(tool + push)]
    cloud = _marker(robot, "obstacles", Marker.SPHERE_LIST, 0.025, (1.0, 0.5, 0.0, 1.0))
    cloud.points = [_point(row) for row in obstacles[:: len(obstacles) // _MOST_OBSTACLES + 1]]
    for marker in (arrow, cloud):
        marker.action = Marker.ADD if marker.points else Marker.DELETE
    found += _shield(robot, snapshot, tool) if shield else []
    return MarkerArray(markers=[*found, arrow, cloud])


def _shield(robot: Robot, snapshot: Any, tool: Array) -> list[Marker]:
    """The protective distance round the place that is held, or else the tool; that place; and its bound."""
    reason = Reason(snapshot["reason"])
    place, width = (
        snapshot["shield.place"] if reason in PLACED else tool,
        2 * snapshot["shield.protective_distance"],
    )
    found = [
        _marker(robot, "protective_distance", Marker.SPHERE, max(float(width), 1e-3), (0.1, 0.5, 1.0, 0.1)),
        _marker(robot, "held_at", Marker.SPHERE, 0.1, (0.9, 0.1, 0.9, 1.0)),
        _marker(robot, "bound", Marker.TEXT_VIEW_FACING, 0.08, (1.0, 1.0, 1.0, 1.0)),
    ]
    shown = True, reason in PLACED, Reason.SEPARATION <= reason < Reason.WAITED_TOO_LONG
    for marker, on in zip(found, shown, strict=True):
        marker.pose.position, marker.action = _point(place), Marker.ADD if on else Marker.DELETE
    found[-1].text = reason.name.lower()
    found[-1].pose.position.z += 0.2
    return found


def _marker(robot: Robot, group: str, kind: int, size: float, colour: tuple[float, ...]) -> Marker:
    marker = Marker(ns=group, type=kind, scale=Vector3(x=size, y=size, z=size), lifetime=Duration(sec=1))
    marker.header.frame_id, marker.color = robot.root, ColorRGBA(**dict(zip("rgba", colour, strict=True)))
    return marker


def _point(xyz: Array) -> Point:
    return Point(x=float(xyz[0]), y=float(xyz[1]), z=float(xyz[2]))
