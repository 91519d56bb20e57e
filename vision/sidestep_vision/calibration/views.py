"""A depth image paired with the arm's shapes as they stood."""

import math
from dataclasses import dataclass, replace

import numpy as np

from sidestep_description.common import Array, Camera, DepthFrame
from sidestep_description.kinematics import link_pose
from sidestep_description.linalg import move_points
from sidestep_description.model import Robot
from sidestep_vision.calibration.drawing import NEAREST, arm_triangles, draw
from sidestep_vision.calibration.poses import inverse

_WIDEST = 900  # pixels; a wider image is thinned


@dataclass(frozen=True, eq=False)
class ArmView:
    """The unknown is `optical_from_parent`, the parent being the link that carries the camera."""

    camera: Camera
    depth: Array  # m; NaN for no reading, +inf for empty space
    triangles: Array  # (n, 3, 3), in the parent's frame

    def draw(self, optical_from_parent: Array, camera: Camera | None = None) -> tuple[Array, Array]:
        corners = move_points(optical_from_parent, self.triangles.reshape(-1, 3)).reshape(-1, 3, 3)
        return draw(corners, camera or self.camera)

    def thinned(self, widest: int) -> "ArmView":
        """Every nth pixel of every nth row."""
        n, c = math.ceil(max(self.depth.shape) / widest), self.camera
        depth = np.ascontiguousarray(self.depth[::n, ::n])
        height, width = depth.shape
        camera = replace(c, width=width, height=height, fx=c.fx / n, fy=c.fy / n, cx=c.cx / n, cy=c.cy / n)
        return ArmView(camera, depth, self.triangles)


def arm_view(robot: Robot, parent: str, frame: DepthFrame, q: Array) -> ArmView:
    """The frame's own pose is not used."""
    parent_from_root = inverse(link_pose(robot, q, parent))
    triangles = move_points(parent_from_root, arm_triangles(robot, q))
    depth = np.where(frame.depth > NEAREST, frame.depth, np.nan).astype(np.float64)
    return ArmView(frame.camera, depth, triangles).thinned(_WIDEST)
