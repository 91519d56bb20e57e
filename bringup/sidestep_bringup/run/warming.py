"""Compiling ahead of need, by running each part once on a toy. As a program, it takes parts' names.

Machine code depends on the types of a kernel's arguments, and not on the arm or the size of an image.
"""

import sys
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from sidestep_bringup.run.sensing import build_world
from sidestep_bringup.scenario import Scenario
from sidestep_bringup.score import Judge
from sidestep_controllers import load_law
from sidestep_controllers.build import load_stages
from sidestep_controllers.interface.loading import BUNDLED
from sidestep_description.common import Camera, DepthFrame
from sidestep_description.loading import robot_from_urdf
from sidestep_description.model import Robot
from sidestep_hardware.drivers.mujoco import MujocoDriver
from sidestep_hardware.simulation import Stage

_START, _BOX = np.zeros(1), np.array([[[0, 0, 0], [0.1, 0.1, 0.1]]])


def _toy() -> Robot:
    from sidestep_vision.warming import TOY

    return robot_from_urdf(TOY)


def _cell(**more: object) -> Scenario:
    return Scenario.model_validate({"robot": "toy", "start": [0], **more})


def _frames() -> Iterable[DepthFrame]:
    """A square beside the toy, which comes nearer."""
    camera = Camera("one", 64, 48, 60.0, 60.0, 32.0, 24.0, np.eye(4))
    for count in range(4):
        depth = np.full((48, 64), np.inf, np.float32)
        depth[16:32, 44:60] = 1.0 - 0.01 * count
        yield DepthFrame(camera, 0.03 * count, depth)


def _tracking() -> None:
    from sidestep_vision.settings import Settings
    from sidestep_vision.tracking import ObstacleTracker

    tracker = ObstacleTracker(["one"], Settings())
    for frame in _frames():
        tracker.add(frame)
        tracker.obstacles()


def _vision(space: bool) -> None:
    from sidestep_vision.pipeline import Pipeline

    pipeline = Pipeline(_toy(), ["one"], floor=0.0, fixtures=_BOX, space=space)
    for frame in _frames():
        pipeline.add_joint_state(frame.stamp, _START)
        pipeline.add_frame(frame)
        pipeline.obstacles()


def _stage(**cell: object) -> None:
    stage = Stage(_toy(), build_world(_cell(**cell)), _START)
    stage.clearance()
    stage.frames(0.0)


def _drives() -> None:
    MujocoDriver(_toy(), _START, build_world(_cell(drive="ur"))).write(_START)


def _nodes() -> None:
    from sidestep_vision.settings import Settings
    from sidestep_vision.warming import warm_camera, warm_fusion, warm_space

    warm_fusion(Settings())
    warm_space()
    warm_camera()


def _score() -> None:
    Judge(_cell(floor=0.99), _toy(), build_world(_cell(floor=0.99)), _START, None)


def _law(name: str) -> None:
    load_stages(load_law(name))


_BALL = {"radius": 0.1, "path": [{"t": 0, "at": [1, 0, 1]}]}
_PERSON = {"at": [2, 0], "does": [{"stay": 1}]}
_CAMERA = {"at": [2, 0, 2], "look_at": [0, 0, 1]}

# In the reverse of the order in which a run needs them, so that it and a helper meet in the middle.
PARTS: dict[str, Callable[[], None]] = {
    "balls": partial(_stage, obstacles=[_BALL]),
    "people": partial(_stage, people=[_PERSON]),
    "tracking": _tracking,
    "vision": partial(_vision, space=False),
    "space": partial(_vision, space=True),
    "cameras": partial(_stage, obstacles=[_BALL], people=[_PERSON], cameras=[_CAMERA]),
    "score": _score,
    "drives": _drives,
    "nodes": _nodes,
    **{name: partial(_law, name) for name in BUNDLED},
}


def warm(parts: Iterable[str] = PARTS) -> None:
    """Compile these parts, or load them if they are cached."""
    for name in parts:
        PARTS[name]()


if __name__ == "__main__":
    warm(sys.argv[1:])
