"""The whole vision: joint states and depth frames in, labels and obstacles out."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from sidestep_description.common import Array, Camera, DepthFrame, InputError, Obstacles, suggest
from sidestep_description.model import Robot
from sidestep_vision.camera import JointHistory, OtherJoints, Watch, as_taken, lens_warning, unknown_joints
from sidestep_vision.compiled import Labels
from sidestep_vision.segmentation import OBSTACLE, Background, SceneMap, Segmentation, Segmenter, checked
from sidestep_vision.settings import Attachment, Settings
from sidestep_vision.space import SpaceMap, is_due, sight_of
from sidestep_vision.tracking import ObstacleTracker


class Pipeline:
    """One arm, watched by the named cameras.

    `floor` is the height (m) of the table, or None. `fixtures` is (f, 2, 3): the low and high corners of
    boxes that belong to the cell. With `space`, the obstacles also tell of free space, which the
    shield needs. Given the controller's `camera_timeout` (s), a camera too slow for it is not good.
    """

    def __init__(
        self,
        robot: Robot,
        camera_names: Sequence[str],
        *,
        floor: float | None,
        fixtures: ArrayLike = (),
        settings: Settings = Settings(),  # noqa: B008 (frozen)
        space: bool = False,
        camera_timeout: float | None = None,
    ) -> None:
        self._settings = settings
        self._robot, self._joints, self._others = robot, JointHistory(robot.joints), OtherJoints(robot)
        self._last: dict[
            str, tuple[Camera, dict[str, float]]
        ] = {}  # each camera, and the others at its frame
        self._segmenter = Segmenter(robot, floor, settings, fixtures)
        self._tracker = ObstacleTracker(camera_names, settings)
        self._tracker.focus_on(np.zeros(3), reach(robot))
        self._watches = {name: Watch(settings) for name in camera_names}
        self._new_map = partial(SpaceMap, camera_names, reach(robot), floor, fixtures, settings.empty)
        self._map: SpaceMap | None = None
        self._sighted = dict.fromkeys(camera_names, -math.inf)
        self.serve(space=space, camera_timeout=camera_timeout)

    def serve(self, *, space: bool, camera_timeout: float | None) -> None:
        """Change what the controller needs, as in the constructor."""
        self._map = (self._map or self._new_map()) if space else None
        self._tracker.camera_timeout = camera_timeout

    @property
    def backgrounds(self) -> dict[str, Background | SceneMap]:
        """Each camera's background, by name: to save, or to fill with loaded ones."""
        return self._segmenter.backgrounds

    @property
    def warnings(self) -> list[str]:
        """What needs looking at although the arm may go on, such as a camera that has moved."""
        found = [(name, watch.warning) for name, watch in self._watches.items()]
        for name, (camera, others) in self._last.items():
            found += [(name, lens_warning(camera)), (name, unknown_joints(self._robot, others))]
        return [f"camera '{name}' {text}" for name, text in found if text]

    def attach(self, name: str, attachment: Attachment) -> None:
        """Count a tool, a cable or a carried part as the arm from now on."""
        self._segmenter.attach(name, attachment)

    def detach(self, name: str) -> None:
        """Undo `attach`. A small box that is put down is a workpiece at once."""
        self._segmenter.detach(name, self._joints.newest)

    def add_joint_state(self, stamp: float, q: Array, others: Mapping[str, float] | None = None) -> None:
        """Note the measured joints, in the robot's order, on the clock that stamps the frames.

        `others` are the positions, by name, of joints that the arm does not command, such as a second arm's.
        """
        self._joints.add(stamp, q)
        if others:
            self._others.add(stamp, others.items())

    def add_frame(self, frame: DepthFrame) -> Labels:
        """Label a frame and update the obstacles. All is 0 if the arm's pose at its stamp is unknown."""
        frame, name = checked(frame), frame.camera.name
        q = self._pose(frame)
        if q is None:
            return np.zeros(frame.depth.shape, np.uint8)
        self._last[name] = frame.camera, (others := self._others.at(frame.stamp))
        result = self._segmenter.segment(frame, q, others)
        self._use(result, q)
        return as_taken(frame, result.labels)

    def _use(self, result: Segmentation, q: Array) -> None:
        frame, name = result.frame, result.frame.camera.name
        trouble = self._watches[name].check(frame.depth, result.arm, result.quality)
        self._watches[name].note_fit(frame.stamp, result.misfit)
        self._tracker.forget(result.new_workpieces)
        if self._watches[name].frozen:
            self._tracker.reject(name, trouble)
            return
        if result.fault:
            self._tracker.distrust(name, trouble or result.fault)
            return
        good = self._tracker.add(frame, result.labels == OBSTACLE, result.arm, trouble, self._joints.now)
        if good and self._map and is_due(frame.stamp, self._sighted[name]):
            self._sighted[name], arm = frame.stamp, self._segmenter.balls(q)
            self._map.add(name, sight_of(frame, result.labels, result.arm, arm, self._settings.min_range))

    def learn_background(self, frame: DepthFrame) -> None:
        """Take a frame of the cell with nobody in it as its camera's background. The arm may be moving."""
        if (q := self._pose(frame)) is not None:
            self._segmenter.learn(frame, q, self._others.at(frame.stamp))

    def obstacles(self) -> Obstacles:
        """What all the cameras see, at the stamp of the newest frame."""
        obstacles = self._tracker.obstacles()
        return replace(obstacles, space=self._map.space) if self._map else obstacles

    def _pose(self, frame: DepthFrame) -> Array | None:
        name, skew = frame.camera.name, self._settings.max_skew
        if name not in self._watches:
            raise InputError(f"unknown camera '{name}'; {suggest(name, self._watches)}")
        q = self._joints.at(frame.stamp, skew, stills=True)
        if q is None:
            jump = self._joints.fault(frame.stamp)
            late = f"has no joint state within {skew:g} s of its frames; check the clocks"
            self._tracker.reject(name, f"cannot place the arm: {jump}" if jump else late)
        return q


def reach(robot: Robot) -> float:
    """A radius (m) about the root link's origin that the arm cannot leave."""
    distances = [0.0]
    for body in robot.bodies[1:]:
        joint = robot.joints[body.joint]
        stroke = abs(body.multiplier) * max(-joint.lower, joint.upper) + abs(body.offset)
        offset = float(np.linalg.norm(body.parent_from_body[:3, 3]))
        distances.append(distances[body.parent] + offset + (stroke if body.prismatic else 0.0))
    points = robot.control_points
    tips = np.take(distances, points.bodies) + np.linalg.norm(points.centres, axis=1) + points.radii
    return float(tips.max(initial=0.0))
