"""A MuJoCo model of any Robot in a World.

Robot body b is named body{b}, and its joint is named joint{b}. Ball k is mocap body k; the workpieces follow.
Nothing collides and no joint has a hard stop, so a controller's mistake shows in the log.
"""

from itertools import product
from typing import Any

import mujoco
import numpy as np

from sidestep_description.common import Array
from sidestep_description.model import Body, Robot, Shape
from sidestep_hardware.simulation.world import World

STILL, MOVING = 0, 1  # the groups of geoms
DENSITY = 500.0  # kg/m³, of the box that stands in for a body of unknown mass
SMALLEST_SIDE = 0.02  # m, of that box


def build_model(robot: Robot, world: World, period: float) -> Any:
    """The compiled model, which advances by `period` in a step. It has shapes only if a camera needs them."""
    spec = mujoco.MjSpec()
    spec.option.timestep = period
    spec.default.geom.contype = spec.default.geom.conaffinity = 0
    spec.compiler.inertiafromgeom = mujoco.mjtInertiaFromGeom.mjINERTIAFROMGEOM_FALSE
    spec.compiler.balanceinertia = True
    bodies = [spec.worldbody.add_body(name="body0")]
    for b in range(1, len(robot.bodies)):
        bodies.append(_add_body(bodies[robot.bodies[b].parent], robot, b))
    _tie_mimics(spec, robot)
    if world.sensors:
        for index, shape in enumerate(robot.visible_shapes):
            _add_shape(spec, bodies[shape.body], shape, f"shape{index}")
    _add_surroundings(spec, world)
    return spec.compile()


def leaders(robot: Robot) -> list[int]:
    """For each joint, the body that its drive moves; any others on that joint mimic this one."""
    return [
        min(
            (b for b, body in enumerate(robot.bodies) if body.joint == j),
            key=lambda b: (robot.bodies[b].multiplier, robot.bodies[b].offset) != (1.0, 0.0),
        )
        for j in range(len(robot.joints))
    ]


def _quaternion(rotation: Array) -> Array:
    quaternion = np.empty(4)
    mujoco.mju_mat2Quat(quaternion, np.ascontiguousarray(rotation).ravel())
    return quaternion


def _add_body(parent: Any, robot: Robot, b: int) -> Any:
    source = robot.bodies[b]
    body = parent.add_body(
        name=f"body{b}", pos=source.parent_from_body[:3, 3], quat=_quaternion(source.parent_from_body[:3, :3])
    )
    kind = mujoco.mjtJoint.mjJNT_SLIDE if source.prismatic else mujoco.mjtJoint.mjJNT_HINGE
    body.add_joint(name=f"joint{b}", type=kind, axis=source.axis)
    mass, centre, inertia = _mass_properties(source, [shape for shape in robot.shapes if shape.body == b])
    moments, axes = np.linalg.eigh(inertia)
    body.explicitinertial = True
    body.mass, body.ipos, body.inertia = mass, centre, moments
    body.iquat = _quaternion(axes * np.linalg.det(axes))
    return body


def _mass_properties(body: Body, shapes: list[Shape]) -> tuple[float, Array, Array]:
    """The URDF's mass, centre and inertia; where they are missing or impossible, those of a bounding box."""
    vertices = np.vstack([shape.vertices for shape in shapes] or [np.zeros(3)])
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    sides = np.maximum(high - low, SMALLEST_SIDE)
    mass, centre = body.mass, body.centre_of_mass
    if not (1e-6 < mass < np.inf and np.isfinite(centre).all()):
        mass, centre = DENSITY * float(sides.prod()), (low + high) / 2
    elif np.isfinite(body.inertia).all() and np.linalg.eigvalsh(body.inertia)[0] > 1e-8 * mass:
        return mass, centre, body.inertia
    return mass, centre, np.diag(mass / 12 * (sides @ sides - sides**2))  # Ixx = m·(y² + z²)/12


def _tie_mimics(spec: Any, robot: Robot) -> None:
    led_by = leaders(robot)
    for b, body in enumerate(robot.bodies):
        if b > 0 and b not in led_by:
            tie = spec.add_equality(
                type=mujoco.mjtEq.mjEQ_JOINT, name1=f"joint{b}", name2=f"joint{led_by[body.joint]}"
            )
            tie.data[:5] = body.offset, body.multiplier, 0, 0, 0
            tie.solref = 2 * spec.option.timestep, 1.0


def _add_shape(spec: Any, body: Any, shape: Shape, name: str) -> None:
    vertices = shape.vertices
    if len(vertices) < 4:  # the fewest that MuJoCo takes
        vertices = np.vstack([vertices, vertices.mean(axis=0)])
    spec.add_mesh(
        name=name,
        uservert=vertices.ravel().tolist(),
        userface=shape.faces.ravel().tolist(),
        inertia=mujoco.mjtMeshInertia.mjMESH_INERTIA_SHELL,  # a mesh need not be closed
    )
    body.add_geom(type=mujoco.mjtGeom.mjGEOM_MESH, meshname=name, group=MOVING if shape.body else STILL)


def _add_surroundings(spec: Any, world: World) -> None:
    kinds = mujoco.mjtGeom
    if world.floor is not None:
        spec.worldbody.add_geom(type=kinds.mjGEOM_PLANE, pos=(0, 0, world.floor), size=(0, 0, 1), group=STILL)
    for low, high in (*world.fixtures, *world.scenery):
        spec.worldbody.add_geom(
            type=kinds.mjGEOM_BOX, pos=(low + high) / 2, size=(high - low) / 2, group=STILL
        )
    for ball in world.balls:
        body = spec.worldbody.add_body(mocap=True, pos=ball.places[0])
        body.add_geom(type=kinds.mjGEOM_SPHERE, size=(ball.radius, 0, 0), group=MOVING)
    for k, (low, high) in enumerate(world.workpieces):
        corners = np.array(list(product((-0.5, 0.5), repeat=3))) * (high - low)
        spec.add_mesh(name=f"workpiece{k}", uservert=corners.ravel().tolist())  # their convex hull
        body = spec.worldbody.add_body(mocap=True, pos=(low + high) / 2)
        body.add_geom(type=kinds.mjGEOM_MESH, meshname=f"workpiece{k}", group=MOVING)
