"""Two arms in one URDF. The left one is commanded, and has a finger."""

from functools import cache

import numpy as np

from description.arms import joint, link, urdf
from sidestep_description.loading import robot_from_urdf
from vision.rig import Rig, camera

LEFT, BALL = np.array([0.3, 0.9]), np.array([0.75, -0.1, 0.75])
OTHERS = {"finger": 0.05, "right_turn": 2.0, "right_lift": 0.8}
LENS = camera((0.5, -2.0, 0.9), (0.5, 0, 0.45), size=(320, 180))


def _arm(side, x):
    box = '<box size="0.1 0.1 0.5"/>'
    return (
        link(f"{side}_post", box, xyz="0 0 0.25")
        + joint(f"{side}_turn", "base", f"{side}_post", xyz=f"{x} 0 0", axis="0 0 1")
        + link(f"{side}_boom", box, xyz="0 0 0.25")
        + joint(f"{side}_lift", f"{side}_post", f"{side}_boom", xyz="0 0 0.5")
    )


TEXT = urdf(
    link("base"),
    _arm("left", -0.3),
    link("pad", '<box size="0.04 0.04 0.15"/>', xyz="0 0 0.07"),
    joint("finger", "left_boom", "pad", "prismatic", xyz="0 0 0.5", axis="1 0 0", limits=(-0.08, 0.08)),
    _arm("right", 1.2),
)


@cache
def left_arm():
    return robot_from_urdf(TEXT, tool="left_boom")


@cache
def whole():
    """A rig that moves every joint."""
    robot = robot_from_urdf(TEXT, joints=[*left_arm().joint_names, *OTHERS])
    return Rig(LENS, robot=robot, radii=[0.08], floor=None, noise=0)


@cache
def picture():
    """The depth, and the pixels of the left arm, of the right one and of the ball."""
    q, columns = [*LEFT, *OTHERS.values()], np.arange(LENS.width)
    arms, depth = np.isfinite(whole().render(q, (9, 9, 9)).depth), whole().render(q, BALL).depth
    return depth, arms & (columns < 160), arms & (columns >= 160), np.isfinite(depth) & ~arms
