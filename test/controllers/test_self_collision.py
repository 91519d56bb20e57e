"""The pairs of spheres that the guard watches, against Pinocchio's collisions of the true shapes."""

import numpy as np
import pinocchio as pin
import pytest

from controllers.rig import bundled
from description.arms import random_q
from sidestep_controllers.step.model import new_cycle
from sidestep_description.kinematics.forward import sphere_centres


@pytest.mark.parametrize("name", ["ur10e", "supsi", "panda", "kr150_ur10e"])
def test_whenever_links_three_or_more_joints_apart_collide_a_watched_pair_overlaps(name):
    robot = bundled(name)
    model = pin.buildModelFromXML(robot.urdf)
    shapes = pin.buildGeomFromUrdfString(model, robot.urdf, pin.GeometryType.COLLISION)
    bodies = [shape.parentJoint for shape in shapes.geometryObjects]
    for one, other in zip(*np.nonzero(np.subtract.outer(bodies, bodies) < -2), strict=True):
        shapes.addCollisionPair(pin.CollisionPair(int(one), int(other)))
    poses, state = random_q(robot, 600, seed=5), (model, model.createData(), shapes, shapes.createData())
    colliding = poses[[pin.computeCollisions(*state, q, True) for q in poses]]

    pairs = new_cycle(robot, 0.002).pairs
    watched = pairs.points[: pairs.first_pair[pairs.groups]]
    centres, radii = sphere_centres(robot, colliding)[:, watched], robot.control_points.radii[watched]
    gaps = np.linalg.norm(centres[:, :, 0] - centres[:, :, 1], axis=-1) - radii.sum(axis=1)
    assert len(colliding) > 10 and gaps.min(axis=1).max() < 0


def test_a_turntable_is_not_taken_to_collide_with_its_base():
    robot = bundled("kr150_ur10e")
    pairs = new_cycle(robot, 0.002).pairs
    bodies = robot.control_points.bodies[pairs.points[: pairs.first_pair[pairs.groups]]].tolist()
    assert [0, 1] not in bodies and [0, 2] not in bodies and [0, 9] in bodies
