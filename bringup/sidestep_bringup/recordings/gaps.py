"""The gap between an arm's own shapes and obstacles that are known only as rows."""

import math

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from sidestep_description.common import Array, Obstacles
from sidestep_description.kinematics import body_poses, locate
from sidestep_description.linalg import move_points
from sidestep_description.model import Robot
from sidestep_vision.calibration import inverse
from sidestep_vision.segmentation import sample_surface

_NEAREST_ROWS = 64  # by the collision spheres; only these are measured against the shapes


class Gauge:
    """Measures to the moving bodies: no law can take the base out of the way."""

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        surfaces = [sample_surface(shape) for shape in robot.shapes if shape.body and len(shape.faces)]
        self._trees = [(surface.body, KDTree(surface.points.T)) for surface in surfaces]

    def gap(self, q: Array, obstacles: Obstacles) -> float:
        """In m, to the rows' balls without their shadows; negative where one crosses the arm's surface."""
        if not len(obstacles.radii):
            return math.inf
        poses, spheres = body_poses(self._robot, q), self._robot.control_points
        rough = cdist(obstacles.points, locate(poses[spheres.bodies], spheres.centres)) - spheres.radii
        rows = np.argsort(rough[:, spheres.bodies > 0].min(1) - obstacles.radii)[:_NEAREST_ROWS]
        local, radii = move_points(inverse(poses), obstacles.points[rows]), obstacles.radii[rows]
        least = math.inf
        for body, tree in reversed(self._trees):
            distances = tree.query(local[body], distance_upper_bound=max(least + radii.max(), 0.0))[0]
            least = min(least, float((distances - radii).min()))
        return least
